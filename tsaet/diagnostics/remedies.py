"""What to try when a check fails, given what was tried already."""

from dataclasses import dataclass, field

from tsaet.diagnostics.distribution import Distribution
from tsaet.messages import current_interface, option


@dataclass(frozen=True)
class Context:
    """How the residuals were made and judged."""

    several: bool = False
    lag_terms: int = 0
    period: int = 1
    transform: str | None = None
    fits_anomalies: bool = False
    distribution: Distribution = field(default_factory=Distribution)
    is_adaptive: bool = False
    has_clear_anomalies: bool = False


def for_correlation(context: Context, lag: int) -> str:
    """For a correlation that is left at `lag`."""
    richer = _richer_model(context, lag)
    if context.fits_anomalies and context.has_clear_anomalies:
        return f"{richer} Anomalies can also distort the fit: {option('method', 'refined')} leaves them out."
    return richer


def _richer_model(context: Context, lag: int) -> str:
    if context.period == 1 and lag > 3:
        return f"If the data repeat every {lag} rows, try {option('season', lag)}."
    on_command_line = current_interface() == "command line"
    if context.several:
        longer = max(lag, context.lag_terms + 1)
        spelled = option("lag", longer) if on_command_line else f"model=tsaet.VAR(lag={longer})"
        return f"Try a longer lag, such as {spelled}, or another season ({option('season')})."
    spelled = option("order") if on_command_line else "model=tsaet.AutoARIMA(order=...)"
    return f"Try a higher order ({spelled}) or another season ({option('season')})."


def for_heavy_tails(context: Context) -> str:
    if not context.is_adaptive:
        return f"Try {option('method', 'adaptive')}, which learns a transform and allows for heavier tails."
    if context.transform != "auto":
        return f"Try {option('transform', 'auto')}."
    return f"Go by the size of each event, or drop the small ones with {option('min_change')}."


def for_skew(context: Context, side: str) -> str:
    if not context.is_adaptive:
        return f"Try {option('method', 'adaptive')}, which learns a transform for each variable."
    if context.transform != "auto":
        return f"Try {option('transform', 'auto')}."
    return f"Trust the flags of unusually {side} values less than the others."


def for_changing_spread(context: Context) -> str:
    if context.is_adaptive:
        return "Analyse the periods of low and of high variance apart."
    return f"Try {option('method', 'adaptive')}, which lets the spread change."
