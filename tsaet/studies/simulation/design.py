"""The paper's simulations, on arrays: Gaussian samples with shifted rows, and each method's errors."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from tsaet.arrays import Bools, Floats, Ints
from tsaet.detection.covariance import Scatter, huber_scatter, reweighted_scatter
from tsaet.detection.estimation import effective_dof
from tsaet.detection.rules import RULES, Setting
from tsaet.detection.theory import detection_boundary, signal_strength
from tsaet.studies.methods import MULTIVARIATE, REFINED, UNIVARIATE

COVARIANCE = np.array(
    [
        [1.12, -0.44, 0.17, -0.73],
        [-0.44, 1.97, -0.26, -0.42],
        [0.17, -0.26, 0.56, -0.12],
        [-0.73, -0.42, -0.12, 1.13],
    ]
)
P = len(COVARIANCE)

# The study of Hamming risk
SIZES = range(300, 1501, 10)
RISK_SPARSITY = 0.4

# The study of one sample
SAMPLE_SIZE = 800
SAMPLE_SPARSITY = 0.5
SHIFTS = {"a1": np.array([1.38, 1.20, 0.95, 5.33]), "a2": np.array([4.14, 3.61, 2.87, -2.87])}

METHODS = [*MULTIVARIATE, REFINED]


@dataclass(frozen=True, eq=False)
class Trial:
    """A sample with anomalies planted in it, and the Huber estimate that all the paper's rules share."""

    rows: Floats
    planted: Bools
    scatter: Scatter

    @classmethod
    def draw(cls, n: int, sparsity: float, shift: Floats, random: Generator) -> "Trial":
        """`n` Gaussian rows, of which `floor(n ** (1 - sparsity))` are moved by `shift`."""
        planted = random.permutation(n) < anomaly_count(n, sparsity)
        rows = random.multivariate_normal(np.zeros(P), COVARIANCE, n, method="cholesky")
        rows[planted] += shift
        return cls(rows, planted, huber_scatter(rows, np.zeros(P)))

    def flags(self) -> Bools:
        """The flags of each of `METHODS`, shape (5, n)."""
        z, n = self.scatter.whiten(self.rows), len(self.rows)
        published = [_flags(rule, z, Setting(n)) for rule in MULTIVARIATE.values()]
        refined_z = reweighted_scatter(self.rows, np.zeros(P), self.scatter).whiten(self.rows)
        return np.array([*published, _flags("calibrated", refined_z, Setting(n, dof=effective_dof(n)))])

    def component_flags(self) -> Bools:
        """The flags of each `UNIVARIATE` rule on each whitened component, shape (4, P, n)."""
        z, setting = self.scatter.whiten(self.rows), Setting(len(self.rows))
        return np.array(
            [[_flags(rule, z[:, [k]], setting) for k in range(P)] for rule in UNIVARIATE.values()]
        )

    def errors(self, flags: Bools) -> Ints:
        """False positives and false negatives, in place of the last axis of `flags`."""
        return np.stack([(flags & ~self.planted).sum(axis=-1), (~flags & self.planted).sum(axis=-1)], axis=-1)

    def instability(self) -> float:
        """`|inv(Sigma)| |Sigma - estimate|` in the spectral norm. The paper's theorem needs it below one."""
        error = np.linalg.eigvalsh(COVARIANCE - self.scatter.covariance)
        return float(np.abs(error).max() / np.linalg.eigvalsh(COVARIANCE)[0])


def anomaly_count(n: int, sparsity: float) -> int:
    return math.floor(n ** (1 - sparsity))


def draw_shift(n: int, random: Generator) -> Floats:
    """The paper's `a_n`. Its recipe often fails the detection condition, so it is repeated until it holds."""
    boundary = detection_boundary(n, P, RISK_SPARSITY)
    reach = boundary / 3
    while True:
        first = random.uniform(-reach, reach, P - 1)
        shift = np.append(first, 1.3 * (reach - np.abs(first).sum()))
        if signal_strength(shift, COVARIANCE) > boundary:
            return shift


def hamming_errors(n: int, shifts: Iterable[Floats], random: Generator) -> tuple[Ints, Floats]:
    """A trial for each shift: its wrong rows under each method, shape (trials, 5), and its instability."""
    trials = [Trial.draw(n, RISK_SPARSITY, shift, random) for shift in shifts]
    wrong = [trial.errors(trial.flags()).sum(axis=-1) for trial in trials]
    return np.array(wrong), np.array([trial.instability() for trial in trials])


def sample_errors(shift: Floats, samples: int, random: Generator) -> tuple[Ints, Ints]:
    """The errors behind Table 1, shape (samples, 5, 2), and behind Table 2, shape (samples, 4, P, 2)."""
    trials = [Trial.draw(SAMPLE_SIZE, SAMPLE_SPARSITY, shift, random) for _ in range(samples)]
    return (
        np.array([trial.errors(trial.flags()) for trial in trials]),
        np.array([trial.errors(trial.component_flags()) for trial in trials]),
    )


def _flags(name: str, z: Floats, setting: Setting) -> Bools:
    rule = RULES[name]
    score, threshold = rule.judge(z, rule.prepare(z, setting))
    return score > threshold
