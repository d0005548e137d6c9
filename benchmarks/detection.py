"""`detect` without a model, beside scikit-learn's minimum covariance determinant."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from sklearn.covariance import MinCovDet

import tsaet
from benchmarks.measure import Figure, peak_megabytes, seconds


def contaminated(n: int) -> np.ndarray:
    rows = np.random.default_rng(0).multivariate_normal(np.zeros(5), 0.5 + 0.5 * np.eye(5), n)
    rows[:: int(np.sqrt(n)), 0] += 10
    return rows


def table(rows: np.ndarray) -> pd.DataFrame:
    """The whole public call, with its screening and its events."""
    return tsaet.detect(rows, model="none").table


def run() -> Iterator[Figure]:
    small, large = contaminated(100_000), contaminated(1_000_000)
    ours, longer = seconds(lambda: table(small), 5), seconds(lambda: table(large))
    peer = seconds(lambda: MinCovDet(random_state=0).fit(small).mahalanobis(small), 1)
    detail = f"{ours:.3f} s, {peer:.1f} s"
    yield Figure("100,000 x 5 through detect: times faster than MinCovDet", peer / ours, 100, detail=detail)
    yield Figure("ten times the rows: times the time", longer / ours, at_most=15, detail=f"{longer:.2f} s")
    program = "import benchmarks.detection as d; d.table(d.contaminated(1_000_000))"
    yield Figure("a million rows through detect, table included: MB", peak_megabytes(program), at_most=1000)
