"""What a search may try: the differencing that the series needs, and the terms that it can support."""

from dataclasses import dataclass

from tsaet.messages import counted
from tsaet.models.arima.differences import differences_needed, needs_seasonal_difference
from tsaet.models.arima.orders import Orders
from tsaet.models.arima.series import Series

_MOST_DIFFERENCES = 2
_MOST_SEASONAL_TERMS = 2
_ROWS_PER_TERM = 4
_CYCLES_PER_TERM = 3


@dataclass(frozen=True)
class Limits:
    """The models that a search may choose from. `least` and `most` agree in their differencing."""

    least: Orders
    most: Orders
    lag_terms: int  # in all the factors together

    def allow(self, orders: Orders) -> bool:
        is_between = all(low <= x <= high for low, x, high in zip(self.least, orders, self.most, strict=True))
        # A plain lag as long as the season would repeat a seasonal term.
        repeats = (orders.P and orders.p >= orders.m) or (orders.Q and orders.q >= orders.m)
        return is_between and not repeats and orders.lag_terms <= self.lag_terms

    def nearest(self, p: int, q: int, P: int, Q: int) -> Orders:
        wanted = self.most._replace(p=p, q=q, P=P, Q=Q)
        return Orders._make(sorted(three)[1] for three in zip(self.least, wanted, self.most, strict=True))


def choose_limits(
    series: Series, asked: Orders, *, period: int, max_p: int, max_q: int, constant: bool | None
) -> tuple[Limits, list[str]]:
    """The limits around the `asked` orders, with a note for each cap that too few values impose.

    Seasonal orders are searched for if `period` is above 1, and a drift if `constant` is None.
    """
    notes = []
    fourier_count = series.amplitudes.size
    least = asked
    seasonal_terms = 0
    if period > 1:
        rows_per_term = _CYCLES_PER_TERM * period
        seasonal_terms = min(_MOST_SEASONAL_TERMS, (series.observed - fourier_count) // rows_per_term)
        if seasonal_terms:
            least = least._replace(m=period, D=int(needs_seasonal_difference(series.remainder, period)))
        else:
            notes.append(
                f"Seasonal terms were not tried: they need {rows_per_term + fourier_count} values, "
                f"and there are {series.observed}."
            )

    # Each further difference or term takes one of the spare rows.
    spare = series.observed - least._replace(constant=True).rows_needed(fourier_count)
    most_d = min((1 if constant else _MOST_DIFFERENCES) - least.D, spare)
    least = least._replace(d=differences_needed(least.difference(series.remainder), max(most_d, 0)))
    if constant is None:
        least = least._replace(constant=least.lost_rows == 0)
    may_drift = constant is None and least.d + least.D == 1 and spare >= least.d

    rows = series.observed - least.lost_rows - fourier_count
    terms = max(min(rows // _ROWS_PER_TERM, spare - least.d), 0)
    if terms < max_p + max_q:
        notes.append(
            f"With {counted(series.observed, 'value')}, the search was limited to "
            f"{counted(terms, 'AR or MA term')}."
        )
    most = least._replace(
        p=min(max_p, terms),
        q=min(max_q, terms),
        P=least.P + seasonal_terms,
        Q=least.Q + seasonal_terms,
        constant=least.constant or may_drift,
    )
    return Limits(least, most, least.lag_terms + terms), notes
