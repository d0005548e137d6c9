"""What `read` knows beside the values. It reaches a job in `DataFrame.attrs`, which are read only here."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from typing import Any


@dataclass(frozen=True)
class Metadata:
    notes: Sequence[str] = ()
    warnings: Sequence[str] = ()  # they are among the notes too
    source: Sequence[str] = ()  # the names of the files
    units: Mapping[str, str] = field(default_factory=dict)
    covariates: Sequence[str] = ()  # the columns that explain the others
    min_wear_hours: float | None = None
    nox_unasked: bool = False  # there is a column of NOx, which the user did not name
    offset_changes: bool = False  # from UTC, so the times were turned to UTC and the local clock is lost
    is_resampled: bool = False  # each row stands for the finer values up to the next row
    limits: Mapping[str, tuple[float, float]] = field(default_factory=dict)  # by variable, from `validate`
    # These go by id.
    empty_ends: Mapping[Any, Sequence[str]] = field(default_factory=dict)  # see `without_empty_ends`
    end_days: Mapping[Any, Mapping[str, bool]] = field(default_factory=dict)
    short_days: Mapping[Any, int] = field(default_factory=dict)  # the days worn for under `min_wear_hours`
    faults: Mapping[str, str] = field(default_factory=dict)  # see `io.carried`
    failures: Mapping[Any, str] = field(default_factory=dict)

    @classmethod
    def of(cls, data: Any) -> "Metadata":
        attrs = getattr(data, "attrs", {})
        return cls(**{entry.name: attrs[entry.name] for entry in fields(cls) if attrs.get(entry.name)})

    def of_id(self, key: Hashable, source: Sequence[str]) -> "Metadata":
        """For one series of a table. The notes may name other ids, so they stay out of its page."""

        def own(by_id: Mapping[Any, Any], name: Hashable) -> dict[Any, Any]:
            return {name: by_id[name]} if name in by_id else {}

        return replace(
            self,
            notes=(),
            warnings=(),
            source=source,
            end_days=own(self.end_days, key),
            short_days=own(self.short_days, key),
            empty_ends=own(self.empty_ends, key),
            faults=own(self.faults, str(key)),
            failures={},
        )

    def with_notes(self, notes: Sequence[str]) -> "Metadata":
        return replace(self, notes=[*self.notes, *notes])

    def with_warnings(self, warnings: Sequence[str]) -> "Metadata":
        return replace(self.with_notes(warnings), warnings=[*self.warnings, *warnings])

    @property
    def is_whole_day(self) -> Mapping[str, bool]:
        """For one series, by date: whether the records cover all of its first and of its last day."""
        return next(iter(self.end_days.values())) if len(self.end_days) == 1 else {}
