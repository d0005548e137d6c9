"""The stepwise search of Hyndman and Khandakar (2008), with cheap estimates ranked by their exact AICc."""

from collections.abc import Iterator
from math import inf
from typing import NamedTuple

from tsaet.models.arima.estimation import ROUGH, conditional_estimate, exact_estimate
from tsaet.models.arima.likelihood import aicc
from tsaet.models.arima.limits import Limits
from tsaet.models.arima.orders import Orders
from tsaet.models.arima.polynomials import Arma
from tsaet.models.arima.series import Series

SEARCH_MARGIN = 1.01  # the least modulus of a root, in each factor of a chosen model
_FINALISTS = 3
_FINALIST_GAP = 3.0  # of AICc: more than an exact estimate usually gains on a conditional one
_STARTS = [(0, 0, 0, 0), (1, 0, 1, 0), (0, 1, 0, 1), (2, 2, 1, 1)]
_SINGLE_MOVES = [(-1, 0), (0, -1), (1, 0), (0, 1)]
_DOUBLE_MOVES = [(-1, -1), (-1, 1), (1, -1), (1, 1)]


class _Candidate(NamedTuple):
    aicc: float
    arma: Arma


def _neighbours(orders: Orders, moves: list[tuple[int, int]]) -> Iterator[Orders]:
    for ar, ma in moves:
        yield orders._replace(P=orders.P + ar, Q=orders.Q + ma)
    for ar, ma in moves:
        yield orders._replace(p=orders.p + ar, q=orders.q + ma)
    yield orders._replace(constant=not orders.constant)


def _chases_noise(arma: Arma) -> bool:
    """Whether AR and MA roots meet at the margin to fit one peak or trough of the periodogram.

    A first partial of 1 is another matter: it is a root at 1, which adds a difference or undoes one.
    """
    ar, ma, _, _ = arma.groups
    return bool(ar and ma) and any(group[0] == -1 or 1 in map(abs, group[1:]) for group in (ar, ma))


class _Search:
    def __init__(self, series: Series, limits: Limits) -> None:
        self.limits = limits
        self.fourier_count = series.amplitudes.size
        self.regressions = {
            constant: series.filled_regression(limits.most._replace(constant=constant))
            for constant in (False, True)
        }
        self.tried: dict[Orders, _Candidate] = {}

    def judge(self, arma: Arma) -> _Candidate:
        """The model with its AICc, from the exact likelihood at its coefficients."""
        if _chases_noise(arma):
            return _Candidate(inf, arma)
        regression = self.regressions[arma.orders.constant]
        deviance = regression.likelihood(arma).deviance
        return _Candidate(
            aicc(deviance, arma.orders.parameters(self.fourier_count), regression.observations), arma
        )

    def visit(self, orders: Orders, neighbour: Arma) -> None:
        """Estimate and judge these orders, starting from the coefficients of a `neighbour`."""
        if orders not in self.tried and self.limits.allow(orders):
            arma = conditional_estimate(self.regressions[orders.constant], neighbour.resized(orders))
            self.tried[orders] = self.judge(arma)

    def ranking(self) -> list[_Candidate]:
        return sorted(self.tried.values(), key=lambda candidate: candidate.aicc)

    def walk(self) -> None:
        """Move to the best neighbour until none is better. Two terms change only where one is not enough."""
        centre = None
        while (best := self.ranking()[0]) is not centre:
            centre = best
            for moves in (_SINGLE_MOVES, _DOUBLE_MOVES):
                if self.ranking()[0] is centre:
                    for orders in _neighbours(centre.arma.orders, moves):
                        self.visit(orders, centre.arma)

    def refined(self, candidate: _Candidate) -> _Candidate:
        regression = self.regressions[candidate.arma.orders.constant]
        return self.judge(exact_estimate(regression, candidate.arma, ROUGH))


def stepwise_search(series: Series, limits: Limits) -> Arma | None:
    """Choose the orders of an ARIMA model by a stepwise search.

    Parameters
    ----------
    series
        Its filled values are taken as observed here. The chosen model is fitted again, through the gaps.
    limits
        The orders that may be tried. They fix the differencing.

    Returns
    -------
    Arma or None
        The model of least AICc, with rough coefficients. None if no model's likelihood can be computed.

    Notes
    -----
    The search starts from the best of four small models. It moves to the best neighbour, which has one AR or
    MA term more or less, or the constant switched, until none is better. Each model is estimated by
    conditional least squares, and ranked by its exact likelihood at that estimate. The best three, if they
    are within 3 of the least AICc, are then estimated by maximum likelihood and ranked again.
    """
    search = _Search(series, limits)
    blank = Arma.white_noise(limits.least, SEARCH_MARGIN)
    for orders in [limits.least, *(limits.nearest(*start) for start in _STARTS)]:
        search.visit(orders, blank)
    search.walk()
    ranking = search.ranking()
    finalists = [one for one in ranking[:_FINALISTS] if one.aicc < ranking[0].aicc + _FINALIST_GAP]
    best = min([*map(search.refined, finalists), ranking[0]], key=lambda candidate: candidate.aicc)
    return best.arma if best.aicc < inf else None
