"""Running the simulations, and their results as tables."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from joblib import delayed

from tsaet.arrays import Floats, Ints
from tsaet.jobs.parallel.engine import worker_pool
from tsaet.studies.methods import REFINED, UNIVARIATE
from tsaet.studies.simulation import design
from tsaet.studies.simulation.design import METHODS, SHIFTS, P, Trial

BATCHES = 10  # of `runs` samples each, behind the means of Tables 1 and 2

# What the paper prints for its one sample: false positives and false negatives.
PAPER_TABLE_1 = {
    "a1": {"AET": (0, 0), "ST": (0, 0), "BD": (32, 0), "BPR": (18, 0)},
    "a2": {"AET": (0, 0), "ST": (0, 0), "BD": (28, 0), "BPR": (12, 0)},
}
PAPER_TABLE_2 = {
    "a1": {
        "AET1": [(0, 28), (0, 28), (0, 28), (0, 0)],
        "GT": [(0, 28), (0, 28), (0, 28), (0, 0)],
        "3s": [(2, 27), (0, 26), (1, 26), (0, 0)],
        "BPR1": [(3, 25), (0, 26), (3, 26), (7, 0)],
    },
    "a2": {
        "AET1": [(0, 19), (0, 23), (0, 25), (0, 26)],
        "GT": [(0, 19), (0, 23), (0, 25), (0, 26)],
        "3s": [(2, 6), (0, 14), (0, 18), (1, 18)],
        "BPR1": [(3, 3), (0, 14), (5, 16), (8, 12)],
    },
}


@dataclass(frozen=True, eq=False)
class Results:
    runs: int
    shifts: pd.DataFrame  # a_n, by n
    risks: pd.DataFrame  # by n, a column a method
    instabilities: Floats  # of every run behind `risks`
    samples: dict[str, Trial]  # the one sample of each shift
    table_1: pd.DataFrame
    table_2: pd.DataFrame


def simulate(seed: int, runs: int, jobs: int) -> Results:
    """Run both simulations. Each task has a random stream of its own, so `jobs` changes no result."""

    def stream(*task: int) -> np.random.Generator:
        return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=task))

    shifts = {n: design.draw_shift(n, stream(0, n)) for n in design.SIZES}
    tasks = [delayed(design.hamming_errors)(n, [shift] * runs, stream(1, n)) for n, shift in shifts.items()]
    tasks += [
        delayed(design.sample_errors)(shift, runs, stream(2, place, batch))
        for place, shift in enumerate(SHIFTS.values())
        for batch in range(BATCHES)
    ]
    done = worker_pool(jobs)(tasks)
    wrong, instabilities = zip(*done[: len(shifts)], strict=True)
    joint, by_component = (
        np.split(np.concatenate(part), 2) for part in zip(*done[len(shifts) :], strict=True)
    )
    samples = {
        name: Trial.draw(design.SAMPLE_SIZE, design.SAMPLE_SPARSITY, shift, stream(3, place))
        for place, (name, shift) in enumerate(SHIFTS.items())
    }
    sizes = pd.Index(list(shifts), name="n")
    return Results(
        runs=runs,
        shifts=pd.DataFrame(list(shifts.values()), sizes, [f"a_n{k + 1}" for k in range(P)]),
        risks=pd.DataFrame(np.mean(wrong, axis=1), sizes, METHODS),
        instabilities=np.concatenate(instabilities),
        samples=samples,
        table_1=_table_1(samples, joint),
        table_2=_table_2(samples, by_component),
    )


def _table_1(samples: dict[str, Trial], errors: list[Ints]) -> pd.DataFrame:
    rows = []
    for (name, trial), many in zip(samples.items(), errors, strict=True):
        one = trial.errors(trial.flags())
        for m, method in enumerate(METHODS):
            paper = None if method == REFINED else PAPER_TABLE_1[name][method]
            origin = "ours" if method == REFINED else "paper"
            rows.append(
                {"shift": name, "method": method, "origin": origin, **_cells(paper, one[m], many[:, m])}
            )
    return pd.DataFrame(rows).astype({"paper_fp": "Int64", "paper_fn": "Int64"})


def _table_2(samples: dict[str, Trial], errors: list[Ints]) -> pd.DataFrame:
    rows = []
    for (name, trial), many in zip(samples.items(), errors, strict=True):
        one = trial.errors(trial.component_flags())
        for m, method in enumerate(UNIVARIATE):
            for k, paper in enumerate(PAPER_TABLE_2[name][method]):
                cells = _cells(paper, one[m, k], many[:, m, k])
                rows.append({"shift": name, "method": method, "component": k + 1, **cells})
    return pd.DataFrame(rows)


def _cells(paper: tuple[int, int] | None, one: Ints, many: Ints) -> dict[str, float | None]:
    """False positives and negatives of the paper, of one sample and on average; and the usual total."""
    pairs = {"paper": paper or (None, None), "sample": one.tolist(), "mean": many.mean(axis=0).tolist()}
    low, high = np.quantile(many.sum(axis=1), [0.005, 0.995], method="nearest").tolist()
    cells = {
        f"{label}_{kind}": pair[i] for label, pair in pairs.items() for i, kind in enumerate(("fp", "fn"))
    }
    return {**cells, "total_low": low, "total_high": high}
