"""The methods by name."""

from tsaet.methods.base import Method
from tsaet.methods.published import published_residuals
from tsaet.methods.refined.method import refined_residuals

METHODS = {
    "published": Method(published_residuals, "{paper}", rule="aet", covariance="huber"),
    "refined": Method(
        refined_residuals,
        "tsaet's own refinement of {paper}",
        rule="calibrated",
        covariance="reweighted",
        scores_partial_rows=True,
        models_events=True,
    ),
}
