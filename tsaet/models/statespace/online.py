"""A Kalman filter that takes one row at a time, and whose level can be set anew."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import linalg

from tsaet.arrays import Bools, Floats
from tsaet.models.statespace.process import StateSpace


@dataclass(frozen=True, eq=False)
class StateEstimate:
    """The distribution of the next row's state, given the rows so far."""

    state: Floats
    covariance: Floats


@dataclass(frozen=True, eq=False)
class OnlineFilter:
    """`x[t] = design @ state[t]` and `state[t + 1] = transition @ state[t] + drift + noise`.

    The last `p` states are offsets of the variables' levels. They are exactly zero until `jump` sets
    them, and from then on every row refines them.
    """

    design: Floats
    transition: Floats
    drift: Floats
    noise: Floats  # its covariance

    @classmethod
    def start(
        cls, space: StateSpace, center: Floats, estimate: StateEstimate
    ) -> tuple["OnlineFilter", StateEstimate]:
        """The filter of a process whose innovations have the mean `center`, and `estimate` in its terms."""
        p = len(center)
        drift = np.r_[space.noise[:, :p] @ np.linalg.solve(space.noise[:p, :p], center), np.zeros(p)]
        kalman = cls(
            design=np.hstack([space.design, np.eye(p)]),
            transition=linalg.block_diag(space.transition, np.eye(p)),
            drift=drift,
            noise=np.pad(space.noise, (0, p)),
        )
        return kalman, StateEstimate(
            np.pad(estimate.state, (0, p)) + drift, np.pad(estimate.covariance, (0, p))
        )

    def error_covariance(self, estimate: StateEstimate, usual: Floats) -> Floats:
        """The covariance of the next error, if that of an error made with a complete past is `usual`.

        Notes
        -----
        The model gives `F` for the former and `S` for the latter, but `usual` is the better estimate of
        `S`. The result is `G usual G'` with `G = sqrtm(F inv(S))`, which no order of the columns affects.
        """
        root, whitener = self._innovation_roots
        loading = whitener @ self.design
        inflation = loading @ estimate.covariance @ loading.T
        if inflation.trace() < len(usual) + 1e-12:  # the past is as good as complete
            return usual
        ratios, axes = np.linalg.eigh(inflation)
        stretch = root @ (axes * np.sqrt(np.maximum(ratios, 1))) @ axes.T @ whitener
        return stretch @ usual @ stretch.T

    def ahead(self, state: Floats) -> Floats:
        return self.transition @ state + self.drift

    def predict(self, estimate: StateEstimate) -> StateEstimate:
        """Move on without a row."""
        covariance = self.transition @ estimate.covariance @ self.transition.T + self.noise
        return StateEstimate(self.ahead(estimate.state), covariance)

    def update(self, estimate: StateEstimate, row: Floats, seen: Bools) -> StateEstimate:
        """Learn from the variables of `row` (p,) that are `seen`, and predict the next state.

        The gain is `P Z' inv(Z P Z')`, for the state's covariance `P` and those rows `Z` of the design.
        """
        design = self.design[seen]
        cross = design @ estimate.covariance
        return self._advance(estimate, row[seen], design, np.linalg.solve(cross @ design.T, cross).T)

    def jump(self, estimate: StateEstimate, row: Floats, seen: Bools) -> StateEstimate:
        """Take the whole error for a new level, of which nothing was known, and move on."""
        p, states = self.design.shape
        return self._advance(estimate, row[seen], self.design[seen], np.eye(states, p, p - states)[:, seen])

    def _advance(
        self, estimate: StateEstimate, values: Floats, design: Floats, gain: Floats
    ) -> StateEstimate:
        """With the gain `K`, the next state is `T (a + K (y - Z a)) + drift`.

        Its covariance is `C P C' + noise`, where `C = T (I - K Z)`. This is Joseph's form, which holds for
        any gain, and which rounding does not take far from positive definite.
        """
        state = self.ahead(estimate.state + gain @ (values - design @ estimate.state))
        carry = self.transition - self.transition @ gain @ design
        covariance = carry @ estimate.covariance @ carry.T + self.noise
        return StateEstimate(state, (covariance + covariance.T) / 2)

    @cached_property
    def _innovation_roots(self) -> tuple[Floats, Floats]:
        p = len(self.design)
        root = np.linalg.cholesky(self.noise[:p, :p])
        return root, np.linalg.inv(root)
