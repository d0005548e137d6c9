"""What the covariates and holidays account for, in the data's units and in words."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from tsaet.arrays import Floats
from tsaet.covariates.encoding import Encoding
from tsaet.covariates.terms import HOLIDAYS
from tsaet.messages import listing, number
from tsaet.models.imputation import interpolate
from tsaet.models.seasons import annual_terms

if TYPE_CHECKING:
    from tsaet.methods.observations import Observations


@dataclass(frozen=True, eq=False)
class CovariateEffects:
    """Arrays cover the rows of `observations`."""

    encoding: Encoding
    covariates: pd.DataFrame  # on all the rows of the data
    observations: "Observations"
    coefficients: Floats  # (terms, p), on the transformed scale

    @cached_property
    def _regressors(self) -> tuple[Floats, Floats]:
        """Their departures from what is usual at that time of year, and that usual part."""
        axis = self.observations.axis
        assert axis.regressors is not None
        terms = annual_terms(axis)
        seasonal = terms @ np.linalg.lstsq(np.c_[np.ones(len(terms)), terms], axis.regressors)[0][1:]
        seasonal *= self.encoding.baseline != 0  # a category or a holiday counts in full
        return axis.regressors - seasonal, seasonal

    @cached_property
    def parts(self) -> dict[str, Floats]:
        """What each covariate adds (n, p), on the transformed scale.

        Damp days are hazy, and yet damp summers are not. So the share of the covariates' annual cycle that
        the rest of the model cancels, by least squares, is not counted as their effect.
        """
        (departures, seasonal), sources = self._regressors, np.array(self.encoding.sources)
        cycle, rest = (
            seasonal @ self.coefficients,
            self.observations.values - (departures + seasonal) @ self.coefficients,
        )
        overlap = np.nansum((rest - np.nanmean(rest, axis=0)) * cycle, axis=0)
        kept = 1 - np.clip(-overlap / ((cycle**2 * ~np.isnan(rest)).sum(axis=0) + 1e-300), 0, 1)
        weights = {
            source: self.coefficients * (sources == source)[:, None] for source in self.encoding.sources
        }
        return {source: departures @ own + seasonal @ own * kept for source, own in weights.items()}

    @cached_property
    def effects(self) -> Floats:
        """Each value less what it would be under usual covariates, on a day that is no holiday."""
        total, undo = np.sum(list(self.parts.values()), axis=0), self.observations.transform.undo
        without = np.apply_along_axis(interpolate, 0, self.observations.values - total)
        return undo(without + total) - undo(without)

    def lagged(self, stop: int) -> Floats:
        """What a monitor keeps of the covariates, if the last value is in the row before `stop`."""
        return self.encoding.kept(
            self.encoding.cells(self.covariates.iloc[max(stop - self.encoding.memory, 0) :])
        )

    def account(self, row: int, variable: int, expected: float) -> str:
        """How much of what was expected of a cell is due to the covariates, and to which of them most."""
        sizes = np.array([part[row, variable] for part in self.parts.values()])
        transform, p = self.observations.transform, len(self.observations.names)
        with np.errstate(divide="ignore"):
            size = expected - transform.undo(transform.apply(np.full(p, expected)) - sizes.sum())[variable]
        if not size or np.isnan(size):
            return ""
        along = dict(zip(self.parts, sizes * np.sign(size), strict=True))
        largest = sorted(along, key=lambda source: -along[source])[:3]
        main = listing(source for source in largest if along[source] >= along[largest[0]] / 2)
        causes = f"the covariates, mostly {main}" if (sizes != 0).sum() > 1 else main
        return (
            f" The expected value is {number(abs(size))} {'higher' if size > 0 else 'lower'} due to {causes}."
        )

    @property
    def typical(self) -> pd.DataFrame:
        """For each covariate, the change in each variable from its usual level that it brings about.

        A number with a linear effect goes from the lowest to the highest tenth for the time of year, one with
        curves or lags over the same tenths of its effect, and anything else from its least to its greatest.
        """
        transform, middle = self.observations.transform, np.nanmedian(self.observations.values, axis=0)
        rows = {}
        for source, part in self.parts.items():
            terms = [k for k, origin in enumerate(self.encoding.sources) if origin == source]
            if source == HOLIDAYS and self.encoding.holidays:
                label, ends = "a holiday", [0 * middle, part[part.any(axis=1)].mean(axis=0)]
            elif [self.encoding.names[k] for k in terms] == [source]:
                departures = self._regressors[0][:, terms[0]]
                rise = float(np.ptp(np.quantile(departures, [0.1, 0.9])) or np.ptp(departures))
                label = f"{source} higher by {number(rise)}"
                ends = list(np.outer([-rise / 2, rise / 2], self.coefficients[terms[0]]))
            elif self.encoding.terms[terms[0]].column == source:
                label, ends = f"{source}, low to high effect", list(np.quantile(part, [0.1, 0.9], axis=0))
            else:
                label, ends = f"{source}, least to greatest", [part.min(axis=0), part.max(axis=0)]
            rows[label] = transform.undo(middle + ends[1]) - transform.undo(middle + ends[0])
        return pd.DataFrame(rows, self.observations.names).T
