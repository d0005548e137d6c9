"""What to try when a check fails, given what was tried already."""

from dataclasses import dataclass

from tsaet.errors import current_interface, option


@dataclass(frozen=True)
class Setting:
    """How the residuals were made and judged."""

    several: bool = False
    lag_terms: int = 0
    period: int = 1
    transform: str | None = None
    method: str | None = None
    rule: str | None = None
    has_clear_anomalies: bool = False


def for_correlation(setting: Setting, lag: int) -> str:
    """For a correlation that is left at `lag`."""
    richer = _richer_model(setting, lag)
    if setting.method == "published" and setting.has_clear_anomalies:
        return f"{richer} Anomalies can also distort the fit: {option('method', 'refined')} leaves them out."
    return richer


def _richer_model(setting: Setting, lag: int) -> str:
    if setting.period == 1 and lag > 3:
        return f"If the data repeat every {lag} rows, try {option('season', lag)}."
    on_command_line = current_interface() == "command line"
    if setting.several:
        longer = max(lag, setting.lag_terms + 1)
        spelled = option("lag", longer) if on_command_line else f"model=tsaet.VAR(lag={longer})"
        return f"Try a longer lag, such as {spelled}, or another season ({option('season')})."
    spelled = option("order") if on_command_line else "model=tsaet.AutoARIMA(order=...)"
    return f"Try a higher order ({spelled}) or another season ({option('season')})."


def for_heavy_tails(setting: Setting) -> str:
    student = f"{option('rule', 'student')}, which allows for heavy tails"
    if setting.transform is None:
        return f"Try {student}, or {option('transform', 'log')} if the data are positive."
    return f"Try {student}."


def for_skew(setting: Setting, skewness: float) -> str:
    if skewness > 0 and setting.transform != "log":
        return f"Try {_stronger_transform(setting)}."
    if skewness < 0 and setting.transform is not None:
        milder = option("transform", "sqrt") if setting.transform == "log" else "no transform"
        return f"The transform may be too strong: try {milder}."
    return f"Trust the flags of unusually {'high' if skewness > 0 else 'low'} values less than the others."


def for_changing_spread(setting: Setting) -> str:
    apart = "nalyse the calm and the restless stretches apart."
    if setting.transform == "log":
        return f"A{apart}"
    return f"If the spread grows with the level, try {_stronger_transform(setting)}; otherwise a{apart}"


def for_far_rows(setting: Setting) -> str:
    if setting.method == "refined":
        return for_heavy_tails(setting)
    return (
        f"Try {option('method', 'refined')} with {option('rule', 'student')}, which allows for heavy tails."
    )


def _stronger_transform(setting: Setting) -> str:
    log = option("transform", "log")
    return log if setting.transform == "sqrt" else f"{option('transform', 'sqrt')} or {log}"
