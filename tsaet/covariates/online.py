"""The regressors of new rows, whose covariates may be missing, wrong, or beyond what the model has seen."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from tsaet.arrays import Bools, Floats
from tsaet.covariates.encoding import Encoding
from tsaet.covariates.gaps import CONTRADICTION, deviance
from tsaet.covariates.holidays import uncovered_years
from tsaet.covariates.screening import jumps
from tsaet.covariates.terms import design_of, with_holidays
from tsaet.messages import counted, listing

# Shares of the range that was seen: so far beyond it, an effect simply goes on. A curve's end is less sure.
_LINE_MARGIN, _CURVE_MARGIN = 0.5, 0.1
_WILD = 100  # such ranges: a value that is farther out counts as missing


class Hypothesis(NamedTuple):
    """One way to take the covariates of a row."""

    shift: Floats  # (p,), of the mean from that under the regressors
    covariance: Floats | None  # (p, p), of that mean; None if it is certain
    penalty: float  # of deviance


class Uncertainty(NamedTuple):
    hypotheses: list[Hypothesis]

    def likeliest(self, error: Floats, covariance: Floats) -> Hypothesis:
        """Given the row's forecast error and its covariance."""
        return min(
            self.hypotheses,
            key=lambda hypothesis: (
                hypothesis.penalty
                + deviance(
                    error - hypothesis.shift,
                    covariance + (0 if hypothesis.covariance is None else hypothesis.covariance),
                )
            ),
        )


def new_regressors(
    encoding: Encoding, covariates: pd.DataFrame, coefficients: Floats, has_value: Bools
) -> tuple[Floats, dict[int, Uncertainty], list[str]]:
    """The regressors of the last rows, one for each of `has_value`, those that are uncertain, and notes.

    A covariate is unusual if it lies well beyond the range that was seen, or jumps much farther than it ever
    did. There are then three hypotheses: the effect goes on, it stops at the edge of the range, or the value
    is wrong and counts as missing. The regressors are those of the second, so they are never far out.
    """
    names, count = list(encoding.ranges), len(has_value)
    low, high, jump = np.reshape(list(encoding.ranges.values()), (-1, 3)).T
    table, width = with_holidays(covariates, encoding.holidays), high - low
    cells = table[names].to_numpy()
    cells = np.where(np.abs(cells - np.clip(cells, low, high)) > _WILD * width, np.nan, cells)
    curved = {term.column for term in encoding.terms if term.knot is not None}
    margin = width * [_CURVE_MARGIN if name in curved else _LINE_MARGIN for name in names]
    bounded = np.clip(cells, low, high)
    is_unusual = (jumps(cells) > (1 + _LINE_MARGIN) * jump) | (np.abs(cells - bounded) > margin)
    bounded = np.where(is_unusual, bounded, cells)

    def design(own: Floats) -> Floats:
        return design_of(encoding.terms, table.assign(**dict(zip(names, own.T, strict=True))))[-count - 1 :]

    recorded = design(cells)
    stopped, wrong = (
        (design(bounded), design(np.where(is_unusual, np.nan, cells)))
        if is_unusual.any()
        else (recorded,) * 2
    )
    before, recorded, stopped, wrong = wrong[:-1], recorded[1:], stopped[1:], wrong[1:]
    is_partial = np.isnan(recorded.sum(axis=1))
    is_tried = ((wrong != recorded) & ~np.isnan(recorded)).any(axis=1)
    regressors, uncertainties = stopped.copy(), {}
    reach = 4 * np.sqrt(encoding.covariance.diagonal()[: len(encoding.terms)])  # about the range of each term
    for row in np.flatnonzero(is_partial | is_tried).tolist():
        (full, covariance), (regressors[row], _), (guess, wider) = (
            _completed(encoding, terms[row], before[row]) for terms in (recorded, stopped, wrong)
        )
        beyond, instead = (np.array([full, guess]) - regressors[row]) @ coefficients
        covariance, wider = (coefficients.T @ matrix @ coefficients for matrix in (covariance, wider))
        hypotheses = [Hypothesis(beyond, covariance if is_partial[row] else None, 0.0)]
        if is_tried[row]:
            # The effect may also stop on the way, within the next range's width.
            part = beyond / 4 / max(np.abs((full - regressors[row]) / reach).max(), 1)
            hypotheses.append(Hypothesis(0 * beyond, covariance + np.outer(part, part), CONTRADICTION / 2))
            hypotheses.append(Hypothesis(instead, wider, CONTRADICTION / 2))
        uncertainties[row] = Uncertainty(hypotheses)

    notes = uncovered_years(encoding.holidays, table.index[-count:])
    if missing := int((np.isnan(np.c_[cells, covariates][-count:]).any(axis=1) & has_value).sum()):
        notes.append(
            f"A covariate is missing in {counted(missing, 'new row')}. Those are judged more loosely."
        )
    if (is_told := is_unusual[-count:] & has_value[:, None]).any():
        rows, which = (
            counted(int(is_told.any(axis=1).sum()), "new row"),
            np.compress(is_told.any(axis=0), names),
        )
        notes.append(
            f"In {rows}, a covariate is unlike any in the history ({listing(which)}). It counts only as far "
            "as the data bear it out."
        )
    return regressors - encoding.baseline, uncertainties, notes


def _completed(encoding: Encoding, row: Floats, before: Floats) -> tuple[Floats, Floats]:
    """The mean and covariance of a row's terms, given those known in it and in the row before.

    Notes
    -----
    `m + C[:, k] C[k, k]^-1 (x[k] - m[k])` and `C - C[:, k] C[k, k]^-1 C[k, :]`, for the known terms `k`,
    as if all were jointly normal.
    """
    both, count = np.r_[row, before], len(row)
    known, means, covariance = ~np.isnan(both), np.tile(encoding.means, 2), encoding.covariance
    if known[:count].all():
        return row, np.zeros((count, count))
    inner = covariance[known][:, known]
    gain = np.linalg.solve(inner + 1e-6 * np.diag(inner.diagonal()), covariance[known]).T
    rest = (covariance - gain @ covariance[known]) * np.outer(~known, ~known)
    return np.where(known, both, means + gain @ (both - means)[known])[:count], rest[:count, :count]
