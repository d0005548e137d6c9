"""Covariance and rule on arrays, beside scikit-learn's minimum covariance determinant."""

from collections.abc import Iterator

import numpy as np
from sklearn.covariance import MinCovDet

from benchmarks.measure import Figure, peak_megabytes, seconds
from tsaet.detection.estimation import estimate_scatter
from tsaet.detection.rules import RULES, Setting


def contaminated(n: int) -> np.ndarray:
    rows = np.random.default_rng(0).multivariate_normal(np.zeros(5), 0.5 + 0.5 * np.eye(5), n)
    rows[:: int(np.sqrt(n)), 0] += 10
    return rows


def flags(rows: np.ndarray) -> np.ndarray:
    scatter, _ = estimate_scatter(rows, "huber", None, "abcde")
    return np.greater(*RULES["aet"].judge(scatter.whiten(rows), Setting(len(rows))))


def run() -> Iterator[Figure]:
    small, large = contaminated(100_000), contaminated(1_000_000)
    ours, longer = seconds(lambda: flags(small), 5), seconds(lambda: flags(large))
    peer = seconds(lambda: MinCovDet(random_state=0).fit(small).mahalanobis(small), 1)
    yield Figure(
        "100,000 x 5: times faster than MinCovDet", peer / ours, 100, detail=f"{ours:.3f} s, {peer:.1f} s"
    )
    yield Figure("ten times the rows: times the time", longer / ours, at_most=15, detail=f"{longer:.2f} s")
    program = (
        "import tsaet, benchmarks.detection as d; tsaet.detect(d.contaminated(1_000_000), model='none').table"
    )
    yield Figure("a million rows through detect, table included: MB", peak_megabytes(program), at_most=1000)
