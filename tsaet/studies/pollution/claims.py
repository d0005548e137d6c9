"""What the paper says of Praha 4-Libuš, each tested on this run."""

import numpy as np
import pandas as pd

from tsaet.arrays import Bools, Floats
from tsaet.messages import counted
from tsaet.studies.pollution.site import AUGUST_2015, JANUARY_2017, Site
from tsaet.studies.series import SIGNIFICANT, residual_claims
from tsaet.studies.study import Claim

PAPER_LAG = 4
PAPER_MISSING = 0.11


def pollution_claims(site: Site) -> list[Claim]:
    return [
        *_claims_on_counts(site),
        *_claims_on_events(site),
        _claim_on_poor_air(site),
        *residual_claims({"": site.published}),
    ]


def _claims_on_counts(site: Site) -> list[Claim]:
    missing, lag = site.frame.isna().to_numpy().mean(), site.published.model.lag
    shares = site.flags[["BD", "BPR"]].sum() / site.scored.sum()
    aet, siotani = site.flags["AET"], site.flags["ST"]
    both, either = (aet & siotani).sum(), (aet | siotani).sum()
    return [
        Claim(
            f"{PAPER_MISSING:.0%} of the values are missing (within two points).",
            f"{missing:.1%} are missing.",
            bool(abs(missing - PAPER_MISSING) <= 0.02),
        ),
        Claim(f"AIC chooses a lag of {PAPER_LAG} days.", f"It chooses {lag}.", lag == PAPER_LAG),
        Claim(
            "BD and BPR flag nearly 10% of the days (5% to 15% of those scored).",
            f"BD flags {shares['BD']:.1%} and BPR {shares['BPR']:.1%}.",
            bool(shares.between(0.05, 0.15).all()),
        ),
        Claim(
            "AET and ST give similar results (they share half or more of the days that either flags).",
            f"AET flags {aet.sum()} and ST {siotani.sum()}; they share {both} of {either}.",
            bool(2 * both >= either),
        ),
    ]


def _claims_on_events(site: Site) -> list[Claim]:
    early = site.index.loc[:"2015-03", "index"]
    early_peaks = early.index[early > early.quantile(0.9)]
    return [
        _event(site, "AET and ST both flag the smog of January 2017.", JANUARY_2017.days, by_siotani=True),
        _event(site, "AET flags the smog of August 2015, and ST misses it.", AUGUST_2015.days),
        _event(
            site,
            "AET flags a peak of the index early in 2015, and ST misses it (the tenth of the days from "
            "January to March with the highest index).",
            early_peaks,
        ),
    ]


def _event(site: Site, paper: str, days: pd.DatetimeIndex, by_siotani: bool = False) -> Claim:
    """A claim that AET flags some of `days`, and that ST does or does not."""
    scored = int(site.scored[days].sum())
    if not scored:
        gaps = site.frame.loc[days].isna().sum()
        here = f"None of these days is scored: {gaps.idxmax()} is missing on {gaps.max()} of {len(days)}."
        return Claim(paper, here, None)
    aet, siotani = site.flags.loc[days, ["AET", "ST"]].sum()
    here = f"Of {counted(scored, 'scored day')}, AET flags {aet} and ST {siotani}."
    return Claim(paper, here, bool(aet > 0 and (siotani > 0) == by_siotani))


def _claim_on_poor_air(site: Site) -> Claim:
    days = pd.DataFrame({"index": site.index["index"], "flagged": site.flags["AET"]})[site.scored].dropna()
    flagged, others = (days["index"][days["flagged"] == is_flagged].median() for is_flagged in (True, False))
    p_value = rotation_test(days["index"].rank().to_numpy(), days["flagged"].to_numpy())
    return Claim(
        "The days that AET flags match poor air (their index ranks higher than if all flags were moved by "
        f"the same number of days, with p below {SIGNIFICANT}).",
        f"Their median index is {flagged:.2f}, against {others:.2f} (p = {p_value:.2g}).",
        p_value < SIGNIFICANT,
    )


def rotation_test(values: Floats, flags: Bools) -> float:
    """The share of circular shifts of the flags, that by zero included, with as high a sum of `values`.

    A shift keeps the clusters of flags and the autocorrelation of the values, which a rank-sum test ignores.
    """
    sums = np.array([values @ np.roll(flags, shift) for shift in range(len(flags))])
    return float(np.mean(sums >= sums[0]))
