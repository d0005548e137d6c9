"""Learning which single values an agency rejects, from its verdicts on an earlier period.

Gradient boosting is given a dozen features of the residuals against the neighbours. Each of three models is
trained on two months in three and scores the others. Those held-out scores set the cut-off, and tell whether
learning helps. New values get the mean score of the three. Nothing is stored.
"""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from tsaet.arrays import Bools, Floats
from tsaet.errors import DataError
from tsaet.events.event import Event
from tsaet.events.listing import listed
from tsaet.finders.network.choice import choose_neighbours
from tsaet.finders.network.station import Neighbours, Network
from tsaet.finders.network.variable import Compared
from tsaet.jobs.validate.quality import Flag, Station
from tsaet.messages import counted, number, option, row_noun
from tsaet.screening.runs import Runs

_FOLDS = 3
_FEWEST_REJECTED, _FEWEST_RUNS = 100, 30  # values, and separate runs of them
_SHARE_FLAGGED = 0.009  # of the accepted values: as many as the rule flags in a real network
_LEAST_CHANCE = 0.01  # of a rejection, for a flag
_SHARE_SAMPLED = 0.1  # of the accepted values, for training
_LONGEST_RUN = 6  # rows. A longer run, like a period, keeps its flags
_GROSS = 8.0  # standard deviations. So far a value keeps its flag too


@dataclass(frozen=True, eq=False)
class Learner:
    note: str  # what it found in the held-out months, or why it is not used
    models: tuple[Any, ...] = ()
    names: tuple[str, ...] = ()  # the variables that it has seen
    cut: float = 1.0

    @classmethod
    def of(
        cls, earlier: Mapping[Hashable, pd.DataFrame], frames: Mapping[Hashable, pd.DataFrame]
    ) -> "Learner":
        """From each earlier station's values and flags. `frames` are the values that are to be judged."""
        values = {key: own[[name for name in own if f"{name}_flag" in own]] for key, own in earlier.items()}
        values = {key: own for key, own in values.items() if own.count().any()}
        if min(len(values), len(frames)) < 3:
            return cls._unused("It learns from the neighbours, so both tables need three stations or more.")
        if len({_step(own) for own in (next(iter(values.values())), next(iter(frames.values())))}) > 1:
            raise DataError(
                f"The table of {option('learn_from')} has another time step than the data. Use one like them."
            )
        names = tuple(dict.fromkeys(name for own in values.values() for name in own))
        rows = _examples(earlier, values, names)
        is_rejected = rows.pop("is_rejected").to_numpy(bool)
        runs = int((np.diff(is_rejected, prepend=False) & is_rejected).sum())
        if is_rejected.sum() < _FEWEST_REJECTED or runs < _FEWEST_RUNS:
            return cls._unused(_too_few(earlier, int(is_rejected.sum()), runs))
        return cls._trained(rows, is_rejected, names)

    @classmethod
    def _unused(cls, reason: str) -> "Learner":
        return cls(f"Nothing was learned from the earlier table. {reason}")

    @classmethod
    def _trained(cls, rows: pd.DataFrame, is_rejected: Bools, names: tuple[str, ...]) -> "Learner":
        from sklearn.ensemble import HistGradientBoostingClassifier

        folds = pd.factorize(rows.pop("month"), sort=True)[0] % _FOLDS
        is_sampled = is_rejected | (np.random.default_rng(0).random(len(rows)) < _SHARE_SAMPLED)
        if (
            any(len(set(is_rejected[is_sampled & (folds != fold)])) < 2 for fold in range(_FOLDS))
            or folds.max() < 2
        ):
            return cls._unused("It needs three months or more, and rejected values in several of them.")
        features, models, scores = rows.to_numpy(), [], np.zeros(len(rows))
        for fold in range(_FOLDS):
            model = HistGradientBoostingClassifier(
                learning_rate=0.08, min_samples_leaf=50, early_stopping=False, random_state=0
            )
            is_trained = is_sampled & (folds != fold)
            models.append(model.fit(features[is_trained], is_rejected[is_trained]))
            scores[folds == fold] = _chances(model, features[folds == fold])

        cut = max(float(np.quantile(scores[~is_rejected], 1 - _SHARE_FLAGGED)), _LEAST_CHANCE)
        found, others = (float((scores[verdict] > cut).mean()) for verdict in (is_rejected, ~is_rejected))
        sizes = rows["sudden_z"].abs().to_numpy()
        plain = float((sizes[is_rejected] > np.quantile(sizes[~is_rejected], 1 - others)).mean())
        figures = (
            f"In held-out months of the earlier table, learning finds {found:.0%} of the "
            f"{is_rejected.sum():,} rejected values, and flags {others:.1%} of the accepted ones. With as "
            f"many flags, the neighbours alone find {plain:.0%}."
        )
        # The values of a run are found or missed together, so the runs count as the trials.
        doubt = np.sqrt(max(found - plain, 0) / (np.diff(is_rejected, prepend=False) & is_rejected).sum())
        if found - plain <= 2 * doubt:
            return cls(f"{figures} That is not clearly better, so learning was not used.")
        return cls(figures, tuple(models), names, cut)

    def applied(self, station: Station, neighbours: Neighbours) -> Station:
        """With its single rows and short runs judged anew. Faults, periods and decisions stand."""
        if not self.models:
            return station
        frame, events = station.frame, [event for event in station.found if event.sign]
        network = Network.predicting(frame, neighbours, np.zeros(frame.shape, bool))
        for compared in (variable for variable in network.compared.values() if variable.name in self.names):
            features, chances = _features(compared, self.names), np.full(len(frame), np.nan)
            rows = features.to_numpy()
            chances[features.index] = np.mean([_chances(model, rows) for model in self.models], axis=0)
            events = [event for event in events if not self._is_cleared(event, compared, chances)]
            is_new = chances > self.cut
            for event in (
                event for event in events if event.variable == compared.number and event.finder != "review"
            ):
                is_new[station.flagged_rows(event)] = False
            signs = np.where(is_new, np.where(compared.z > 0, 1, -1), 0)
            events += [_worded(event, compared, frame) for event in compared.runs(signs, chances / self.cut)]
        # Comments are placed again, since one may be on a new event.
        events = [replace(event, decision=event.decision if event.verdict else None) for event in events]
        return replace(station, found=listed(events, frame, station.series.review))

    def _is_cleared(self, event: Event, compared: Compared, chances: Floats) -> bool:
        is_short = (
            event.finder in ("rows", "steps", "neighbours")
            and not event.is_period
            and event.length <= _LONGEST_RUN
        )
        if not is_short or event.variable != compared.number or event.scope == "regional":
            return False
        return bool(
            (chances[event.rows] <= self.cut).all() and (np.abs(compared.z[event.rows]) < _GROSS).all()
        )


def _examples(
    earlier: Mapping[Hashable, pd.DataFrame], values: Mapping[Hashable, pd.DataFrame], names: tuple[str, ...]
) -> pd.DataFrame:
    """The features of every value that the neighbours can judge, with its `month` and its verdict."""
    tables = [pd.DataFrame({"is_rejected": []})]
    for key, neighbours in choose_neighbours(values).items():
        frame = values[key]
        months = (
            (12 * frame.index.year + frame.index.month).to_numpy()
            if _step(frame)
            else np.arange(len(frame)) // 30
        )
        for compared in Network.predicting(frame, neighbours, np.zeros(frame.shape, bool)).compared.values():
            table, flags = _features(compared, names), earlier[key][f"{compared.name}_flag"].to_numpy()
            tables.append(
                table.assign(month=months[table.index], is_rejected=flags[table.index] == Flag.FAIL)
            )
    return pd.concat(tables[1:] or tables, ignore_index=True)


def _features(compared: Compared, names: tuple[str, ...]) -> pd.DataFrame:
    """Indexed by the rows that have a residual. None depends on the unit, or on which station it is."""
    deviation, disagreement = compared.prediction.standard_deviation, compared.prediction.disagreement
    z, typical = pd.Series(compared.sudden_z), np.median(compared.model.deviations)
    value, expected = (
        pd.Series((column - compared.model.centres[0]) / typical)
        for column in (compared.track.values, compared.track.calendar)
    )
    lengths = Runs.of(compared.raw[:, 0]).lengths
    table = pd.DataFrame(
        {
            "variable": names.index(compared.name),
            "z": compared.z,
            "sudden_z": z,
            "value": value,
            "expected": expected,
            "disagreement": pd.Series(disagreement / deviation).rolling(5, center=True, min_periods=1).mean(),
            "spike": z - 0.85 * pd.concat([z.shift(1), z.shift(-1)], axis=1).mean(axis=1),
            "bump": z - z.rolling(7, center=True, min_periods=3).median(),
            "rise": value.diff(),
            "fall": value.diff(-1),
            "run": np.repeat(lengths, lengths),
            **{
                f"median_{rows}": z.rolling(rows, center=True, min_periods=1).median()
                for rows in (3, 7, 25, 73)
            },
        }
    )
    return table.dropna(subset="z").clip(-1e6, 1e6)


def _chances(model: Any, features: Floats) -> Floats:
    """Of a rejection. The odds are corrected for the accepted values that training left out."""
    odds = _SHARE_SAMPLED * np.exp(model.decision_function(features))
    return odds / (1 + odds)


def _worded(event: Event, compared: Compared, frame: pd.DataFrame) -> Event:
    span = f", over {counted(event.length, row_noun(frame.index))}" if event.length > 1 else ""
    reason = (
        f"Learned{span}: {compared.name} {event.direction}, {number(event.size.observed)} where the "
        f"neighbours suggest {number(event.size.expected)}. Values like these were rejected in the earlier "
        "table."
    )
    return replace(event, finder="learning", group=("learned", event.group), reason=reason)


def _step(frame: pd.DataFrame) -> pd.Timedelta | None:
    if frame.index.dtype.kind != "M" or len(frame) < 2:
        return None
    return frame.index[:50].to_series().diff().median()


def _too_few(earlier: Mapping[Hashable, pd.DataFrame], count: int, runs: int) -> str:
    empty = sum(
        int(((own[f"{name}_flag"] == Flag.FAIL) & own[name].isna()).sum())
        for own in earlier.values()
        for name in own
        if f"{name}_flag" in own
    )
    text = (
        f"It has {counted(count, 'rejected value')} in {counted(runs, 'run')} that neighbours can judge, and "
        f"{_FEWEST_REJECTED} in {_FEWEST_RUNS} runs are needed."
    )
    if empty:
        text += f" {empty:,} more have the flag 4, but their values are empty."
    if empty or not count:
        text += (
            " To keep the values that an agency's file marks as not valid, use tsaet convert --keep-invalid."
        )
    return text
