"""All that the judging of one series may look at."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pandas as pd

from tsaet.arrays import Bools, Floats
from tsaet.monitor.many.history import History
from tsaet.monitor.many.intake import DecidedRows
from tsaet.monitor.many.settings import Settings
from tsaet.screening.table import FAULTS

Span = tuple[int, int, int]  # a variable, a first row and a stop


def cells_of(spans: "list[Span]", start: int, stop: int, p: int) -> Bools:
    cells = np.zeros((max(stop - start, 0), p), bool)
    for k, low, high in spans:
        cells[max(low - start, 0) : max(high - start, 0), k] = True
    return cells


@dataclass(frozen=True, eq=False)
class Subject:
    key: str
    settings: Settings
    history: History
    decisions: list[DecidedRows]
    neighbours: dict[str, History] = field(default_factory=dict)  # the other stations, without invalid values

    @cached_property
    def decided(self) -> list[Span]:
        return [each[:3] for each in self.decisions if each.kind != "break"]

    def recorded(self, start: int, stop: int) -> Floats:
        return self.history.between(start, stop)[:, : self.history.p]

    def undecided(self, start: int, stop: int) -> Floats:
        values = self.recorded(start, stop)
        values[cells_of(self.decided, start, stop, self.history.p)] = np.nan
        return values

    def usable(self, start: int, stop: int, spans: list[Span]) -> Floats:
        """With gaps in the `spans`, in what is decided or spoiled, and for a day without a step."""
        values, settings = self.undecided(start, stop), self.settings
        spoiled = [(k, row, row + 1) for row, k, kind in self.history.spoiled if FAULTS[kind].is_gap]
        is_unworn = (values == 0) & [each == "steps" and settings.day == 1 for each in settings.quantities]
        values[is_unworn | cells_of(spans + spoiled, start, stop, self.history.p)] = np.nan
        return values

    def days_with_values(self, values: Floats) -> np.ndarray:
        """For each variable, in rows that end with a day."""
        day, p = self.settings.day, values.shape[1]
        has = np.pad(~np.isnan(values), ((-len(values) % day, 0), (0, 0)))
        return has.reshape(-1, day, p).any(axis=1).sum(axis=0)

    def covariates(self, start: int, stop: int) -> pd.DataFrame:
        history, labels = self.history, self.settings.clock.labels(np.arange(start, stop))
        own = [k for k, name in enumerate(history.columns) if name not in self._not_covariates]
        return pd.DataFrame(history.between(start, stop)[:, own], labels, [history.columns[k] for k in own])

    @property
    def _not_covariates(self) -> list[str]:
        return self.settings.names + self.settings.described

    def others(self, k: int, keys: list[str], start: int, stop: int) -> Floats:
        """(rows, stations): one variable at those neighbours."""
        return np.transpose([self.neighbours[key].between(start, stop)[:, k] for key in keys])

    def without_last(self, variables: list[int]) -> "Subject":
        """Without some values of the newest row."""
        values = self.history.values.copy()
        values[self.history.seen[-1] - self.history.first, variables] = np.nan
        return replace(self, history=replace(self.history, values=values))
