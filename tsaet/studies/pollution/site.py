"""One station's pollutants, analysed as in the paper and by the refined method."""

from dataclasses import dataclass
from typing import NamedTuple

import pandas as pd

from tsaet.jobs.impute.job import impute
from tsaet.results.detection import Detection
from tsaet.studies.methods import MULTIVARIATE, REFINED
from tsaet.studies.series import detect_quietly, flags_by_rule, scored_days


class Smog(NamedTuple):
    pollutant: str
    start: str
    end: str | None  # None where it was not found

    @property
    def days(self) -> pd.DatetimeIndex:
        return pd.date_range(self.start, self.end or self.start)


# Ozone from CHMI's yearbook for 2015, table VI.9; PM10 from notices of the City of Prague.
AUGUST_2015 = Smog("O3", "2015-08-06", "2015-08-15")
JANUARY_2017 = Smog("PM10", "2017-01-20", "2017-01-24")
PRAGUE_SMOG = (
    Smog("O3", "2015-06-06", "2015-06-07"),
    Smog("O3", "2015-07-04", "2015-07-05"),
    AUGUST_2015,
    Smog("O3", "2015-08-30", "2015-09-02"),
    JANUARY_2017,
    Smog("PM10", "2017-02-02", "2017-02-03"),
    Smog("PM10", "2017-02-14", None),
)


@dataclass(frozen=True, eq=False)
class Site:
    name: str  # in the names of files
    title: str
    frame: pd.DataFrame
    index: pd.DataFrame  # of air quality
    smog: tuple[Smog, ...]
    filled: pd.DataFrame
    published: Detection
    refined: Detection
    flags: pd.DataFrame  # a column for each of the paper's rules, and one for the refined method

    @classmethod
    def analyse(
        cls, name: str, title: str, frame: pd.DataFrame, index: pd.DataFrame, smog: tuple[Smog, ...] = ()
    ) -> "Site":
        published, refined = detect_quietly(frame), detect_quietly(frame, "refined")
        flags = flags_by_rule(published, MULTIVARIATE).assign(**{REFINED: refined.flags})
        return cls(name, title, frame, index, smog, impute(frame), published, refined, flags)

    @property
    def scored(self) -> pd.Series:
        """The days that the paper's method can judge."""
        return scored_days(self.published)

    def smog_table(self) -> pd.DataFrame:
        """For each declared situation, how many of its days were scored and flagged."""
        return pd.DataFrame(
            {
                "start": pd.Timestamp(smog.start),
                "end": pd.Timestamp(smog.end),
                "pollutant": smog.pollutant,
                "scored": self.scored[smog.days].sum(),
                **self.flags.loc[smog.days].sum(),
            }
            for smog in self.smog
        )
