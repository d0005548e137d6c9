"""What the two studies of real series share: running a detection, and showing and judging its residuals."""

import warnings
from collections.abc import Mapping

import pandas as pd

from tsaet.diagnostics import Diagnostics, diagnose
from tsaet.errors import TsaetWarning
from tsaet.jobs.detect.job import detect
from tsaet.messages import listing
from tsaet.plots import plot_acf, plot_diagnostics, plot_qq
from tsaet.report.page import Block, Bullets, Fold, Gallery, embed
from tsaet.results.detection import Detection
from tsaet.studies.study import Claim, Record

SIGNIFICANT = 0.01
MILD_KURTOSIS = 1
WEEK = 7


def detect_quietly(frame: pd.DataFrame, method: str = "published") -> Detection:
    """The warnings of a detection are among its notes, which the page shows."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", TsaetWarning)
        return detect(frame, method=method)


def flags_by_rule(result: Detection, rules: Mapping[str, str]) -> pd.DataFrame:
    """The flags of `rules`, under the paper's names for them."""
    comparison = result.compare()
    return pd.DataFrame({label: comparison[rule] for label, rule in rules.items()})


def scored_days(result: Detection) -> pd.Series:
    return result.table["status"] == "scored"


def day(timestamp: pd.Timestamp) -> str:
    return f"{timestamp.day} {timestamp:%B %Y}"


def whole_diagnostics(result: Detection) -> Diagnostics:
    """Diagnostics of every scored day, as in the paper. A result's own leave out the clear anomalies."""
    return diagnose(
        result.residuals,
        covariance=result.covariance,
        anomalies=pd.Series(False, result.flags.index),
        lag_terms=result.model.lag_terms,
        period=WEEK,
    )


def residual_blocks(result: Detection, record: Record, name: str) -> list[Block]:
    """A QQ plot and the autocorrelations of each variable, and the notes of the run."""
    diagnostics = whole_diagnostics(result)
    record.figures[f"{name}_residuals"] = plot_diagnostics(diagnostics)
    pictures = [
        embed(plot(diagnostics, variable), f"{subject} of the residuals of {variable}")
        for variable in diagnostics.variables
        for subject, plot in (("Normal QQ plot", plot_qq), ("Autocorrelations", plot_acf))
    ]
    return [
        "As in the paper, these plots show the residuals of every scored day. The toolkit's own checks first "
        f"set the clear anomalies aside, and say: “{result.diagnostics.verdict}”",
        Gallery(pictures),
        *([Fold("Notes on the data and the fit", [Bullets(result.notes)])] if result.notes else []),
    ]


def residual_claims(results: Mapping[str, Detection]) -> list[Claim]:
    """The paper's two claims about residuals. A series goes by its key, or if that is empty by variable."""
    p_values: dict[str | None, float] = {}
    kurtoses, whole_kurtoses = {}, {}
    for label, result in results.items():
        checks = (check for check in whole_diagnostics(result).checks if check.name == "autocorrelation")
        p_values |= {label or check.variable: check.p_value for check in checks}
        for variable, residuals in result.residuals.items():
            kurtoses[label or variable] = residuals[~result.flags].kurt()
            whole_kurtoses[label or variable] = residuals.kurt()
    dependent = [name for name, p_value in p_values.items() if p_value < SIGNIFICANT]
    heavy = [name for name, kurtosis in kurtoses.items() if kurtosis >= MILD_KURTOSIS]
    return [
        Claim(
            f"The residuals show no significant autocorrelation (Ljung-Box p above {SIGNIFICANT}).",
            f"It is significant for {listing(dependent)}."
            if dependent
            else f"The smallest p is {min(p_values.values()):.2f}.",
            not dependent,
        ),
        Claim(
            f"Their tails depart only mildly from normal (excess kurtosis below {MILD_KURTOSIS} without the "
            "flagged days).",
            f"It is {listing(f'{value:.1f} for {name}' for name, value in kurtoses.items())}. "
            f"With the flagged days it reaches {max(whole_kurtoses.values()):.1f}.",
            not heavy,
        ),
    ]
