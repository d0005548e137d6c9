"""What to try when a check fails, given what was tried already."""

from dataclasses import dataclass

from tsaet.messages import current_interface, option


@dataclass(frozen=True)
class Context:
    """How the residuals were made and judged."""

    several: bool = False
    lag_terms: int = 0
    period: int = 1
    transform: str | None = None
    fits_anomalies: bool = False
    allows_heavy_tails: bool = False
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
    student = f"{option('rule', 'student')}, which allows for heavy tails"
    if context.transform is None:
        return f"Try {student}, or {option('transform', 'log')} if the data are positive."
    return f"Try {student}."


def for_skew(context: Context, skewness: float) -> str:
    if skewness > 0 and context.transform != "log":
        return f"Try {_stronger_transform(context)}."
    if skewness < 0 and context.transform is not None:
        milder = option("transform", "sqrt") if context.transform == "log" else "no transform"
        return f"The transform may be too strong: try {milder}."
    return f"Trust the flags of unusually {'high' if skewness > 0 else 'low'} values less than the others."


def for_changing_spread(context: Context) -> str:
    apart = "nalyse the calm and the restless stretches apart."
    if context.transform == "log":
        return f"A{apart}"
    return f"If the spread grows with the level, try {_stronger_transform(context)}; otherwise a{apart}"


def for_far_rows(context: Context) -> str:
    if not context.fits_anomalies:
        return for_heavy_tails(context)
    return (
        f"Try {option('method', 'refined')} with {option('rule', 'student')}, which allows for heavy tails."
    )


def _stronger_transform(context: Context) -> str:
    log = option("transform", "log")
    return log if context.transform == "sqrt" else f"{option('transform', 'sqrt')} or {log}"
