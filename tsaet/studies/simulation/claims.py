"""What the paper says of its simulations, each tested on this run."""

import pandas as pd

from tsaet.messages import listing
from tsaet.studies.simulation.results import BATCHES, Results
from tsaet.studies.study import Claim

FEWEST_SAMPLES = 200  # with fewer, the central 99% cannot be told from the whole range


def simulation_claims(results: Results) -> list[Claim]:
    risks = results.risks
    small, large = risks.loc[:399].mean(), risks.loc[1401:].mean()
    below, above = risks.loc[:799].mean(), risks.loc[800:]

    def trend(method: str) -> str:
        return f"{method} goes from {small[method]:.1f} (mean for n < 400) to {large[method]:.1f} (n > 1400)."

    beaten = risks.loc[:399, ["BD", "BPR"]].min(axis=1) < risks.loc[:399, "AET"]
    siotani_wins = above["ST"] < above["AET"]
    worst = above.max()
    samples = BATCHES * results.runs
    unstable = results.instabilities >= 1
    return [
        Claim("The risk of AET falls as n grows.", trend("AET"), bool(large["AET"] < small["AET"])),
        Claim(
            "The risks of BD and BPR grow with n.",
            f"{trend('BD')} {trend('BPR')}",
            bool((large > small)[["BD", "BPR"]].all()),
        ),
        Claim(
            "For n < 400, BD or BPR sometimes beats AET.",
            f"One of them does at {beaten.sum()} of {len(beaten)} sizes.",
            bool(beaten.any()),
        ),
        Claim(
            "For n < 800, ST is worse than AET.",
            f"Their mean risks there are {below['ST']:.1f} and {below['AET']:.1f}.",
            bool(below["ST"] > below["AET"]),
        ),
        Claim(
            "For larger n, ST often beats AET (at a third of the sizes or more), but has higher peaks.",
            f"ST is better at {siotani_wins.sum()} of {len(above)} sizes. Its highest risk there is "
            f"{worst['ST']:.1f}, and that of AET {worst['AET']:.1f}.",
            bool(siotani_wins.mean() >= 1 / 3 and worst["ST"] > worst["AET"]),
        ),
        Claim(
            "The covariance estimate meets the stability condition in every run.",
            f"It fails in {unstable.sum():,} of {len(unstable):,} runs. The product of norms that must stay "
            f"below 1 has the median {pd.Series(results.instabilities).median():.2f}.",
            not unstable.any(),
        ),
        _table_claim("Table 1", results.table_1.dropna(), ["shift", "method"], samples),
        _table_claim("Table 2", results.table_2, ["shift", "method", "component"], samples),
    ]


def _table_claim(title: str, table: pd.DataFrame, keys: list[str], samples: int) -> Claim:
    is_usual = (table["paper_fp"] + table["paper_fn"]).between(table["total_low"], table["total_high"])
    outside = [" ".join(map(str, row)) for row in table.loc[~is_usual, keys].to_numpy()]
    paper = f"{title} gives the errors in one sample (each count within the central 99% of ours)."
    if samples < FEWEST_SAMPLES:
        return Claim(paper, f"That range needs {FEWEST_SAMPLES} samples, and this run has {samples}.", None)
    return Claim(
        paper,
        f"{is_usual.sum()} of its {len(table)} counts lie in that range."
        + (f" Outside: {listing(outside, most=5)}." if outside else ""),
        not outside,
    )
