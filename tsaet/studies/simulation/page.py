"""The page of the simulation study."""

import pandas as pd

from tsaet.report.page import Block, Callout, Facts, Fold, PageTable, Section
from tsaet.studies.methods import MULTIVARIATE, OURS, REFINED, UNIVARIATE, glossary
from tsaet.studies.simulation import design
from tsaet.studies.simulation.claims import simulation_claims
from tsaet.studies.simulation.figures import plot_risks, plot_sample, plot_shifts
from tsaet.studies.simulation.results import BATCHES, Results, simulate
from tsaet.studies.study import Record, Study


def simulation_study(seed: int, runs: int, jobs: int) -> Study:
    results, record = simulate(seed, runs, jobs), Record()
    blocks: list[Block] = [
        "AET is the paper's threshold, ST Siotani's, BD the beta rule and BPR the boxplot rule.",
        record.agreement("Simulation", simulation_claims(results)),
        Section("Hamming risk", _risk_blocks(results, record)),
        Section(f"Samples of {design.SAMPLE_SIZE} rows", _sample_blocks(results, record)),
        Section(
            "Methods",
            [
                Facts(glossary(MULTIVARIATE | UNIVARIATE) | {OURS: 'method="refined", model="none"'}),
                "The paper's rules share Huber's covariance estimate about a centre of zero, with "
                f"alpha = 0.05 and delta = 1 / sqrt(log n). The seed of this run is {seed}.",
            ],
        ),
    ]
    first, last = results.risks.iloc[:10], results.risks.iloc[-10:]
    finding = (
        f"From the ten smallest samples to the ten largest, the mean number of wrong rows goes from "
        f"{first['AET'].mean():.1f} to {last['AET'].mean():.1f} for the paper's threshold, and from "
        f"{first['BD'].mean():.1f} to {last['BD'].mean():.1f} for the beta rule."
    )
    return record.study("simulation", "Simulation study", blocks, finding)


def _risk_blocks(results: Results, record: Record) -> list[Block]:
    risks = results.risks.rename(columns={REFINED: OURS})
    return [
        f"For each n from {risks.index[0]} to {risks.index[-1]}, {results.runs} Gaussian samples of "
        f"{design.P} variables were drawn, and the integer part of n^{1 - design.RISK_SPARSITY:g} of their "
        "rows were shifted by a vector a_n. The Hamming risk is the mean number of false positives plus "
        "false negatives.",
        record.figure(
            "hamming_risk",
            plot_risks(results.risks),
            "Hamming risk of each method by sample size. As in the paper, all runs of a size share one a_n, "
            "which makes the curves jagged.",
        ),
        Callout(
            "The refined method is this toolkit's own, not the paper's. Over all sizes its mean risk is "
            f"{risks[OURS].mean():.2f}, and that of AET {risks['AET'].mean():.2f}."
        ),
        record.figure(
            "shifts",
            plot_shifts(results.shifts),
            "The components of a_n by sample size. The paper's recipe does not always meet the detection "
            "condition, so each a_n was drawn again until it did.",
        ),
        Fold(
            "The numbers behind both figures",
            [
                record.table("hamming_risk", risks, "Hamming risk", decimals=2),
                record.table("shifts", results.shifts, "The shift a_n", decimals=2),
            ],
        ),
    ]


def _sample_blocks(results: Results, record: Record) -> list[Block]:
    record.tables |= {"table_1": results.table_1, "table_2": results.table_2}
    count = design.anomaly_count(design.SAMPLE_SIZE, design.SAMPLE_SPARSITY)
    shifts = {name: ", ".join(f"{part:.2f}" for part in shift) for name, shift in design.SHIFTS.items()}
    blocks: list[Block] = [
        f"Each sample has {count} anomalies. The shift a1 = ({shifts['a1']}) is large in one component, and "
        f"a2 = ({shifts['a2']}) is spread over all. The paper shows one sample, and its random numbers are "
        f"not ours, so the tables also give means over {BATCHES * results.runs:,} samples. Cells read "
        "false positives / false negatives; the range holds the central 99% of their sums.",
        _side_by_side(results.table_1, "Table 1: multivariate methods"),
        _side_by_side(results.table_2, "Table 2: univariate methods, on each whitened component"),
    ]
    for name, trial in results.samples.items():
        caption = (
            f"Observations 600 to 700 of our sample with the shift {name}. Brackets count the flags shown."
        )
        blocks.append(record.figure(f"sample_{name}", plot_sample(trial), caption))
    return blocks


def _side_by_side(table: pd.DataFrame, caption: str) -> PageTable:
    def pairs(label: str, decimals: int) -> list[str]:
        counts = zip(table[f"{label}_fp"], table[f"{label}_fn"], strict=True)
        return ["" if pd.isna(fp) else f"{fp:.{decimals}f} / {fn:.{decimals}f}" for fp, fn in counts]

    shown = {"Method": table["method"].replace(REFINED, OURS), "Shift": table["shift"]}
    if "component" in table:
        shown["Component"] = table["component"].astype(str)
    shown |= {"Paper": pairs("paper", 0), "Our sample": pairs("sample", 0), "Mean": pairs("mean", 2)}
    shown["Range"] = table["total_low"].astype(str) + " to " + table["total_high"].astype(str)
    return PageTable(pd.DataFrame(shown), caption, shown=len(table))
