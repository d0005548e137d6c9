"""The methods that the studies compare, under the paper's names."""

from collections.abc import Iterable

MULTIVARIATE = {"AET": "aet", "ST": "siotani", "BD": "beta", "BPR": "boxplot"}
UNIVARIATE = {"AET1": "aet", "GT": "grubbs", "3s": "sigma3", "BPR1": "boxplot"}
REFINED = "refined"
OURS = "Refined (not the paper's)"
NOT_THE_PAPERS = "the refined method is not the paper's"

_MEANINGS = {
    "aet": "The paper's asymptotically exact threshold",
    "siotani": "Siotani's threshold",
    "beta": "A quantile of the beta distribution",
    "boxplot": "The boxplot rule",
    "grubbs": "Grubbs' test",
    "sigma3": "Three standard deviations",
}


def glossary(labels: Iterable[str]) -> dict[str, str]:
    """What each of the paper's names stands for, and how to ask `detect` for it."""
    rules = MULTIVARIATE | UNIVARIATE
    return {label: f'{_MEANINGS[rules[label]]}, rule="{rules[label]}"' for label in labels}
