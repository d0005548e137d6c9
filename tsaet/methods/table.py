"""The methods by name."""

from tsaet.events.periods import SINGLE_ROWS_SHARE
from tsaet.methods.adaptive.method import adaptive_residuals
from tsaet.methods.base import Method
from tsaet.methods.published import published_residuals
from tsaet.methods.refined.method import MOST_VARIABLES, refined_residuals

METHODS = {
    "published": Method(published_residuals, "{paper}", rule="aet", covariance="huber"),
    "refined": Method(
        refined_residuals,
        "tsaet's own refinement of {paper}",
        rule="calibrated",
        covariance="reweighted",
        most_variables=MOST_VARIABLES,
        scores_partial_rows=True,
        models_events=True,
    ),
    "adaptive": Method(
        adaptive_residuals,
        "tsaet's own extension of {paper} to data that are not Gaussian",
        rule="calibrated",
        covariance="reweighted",
        transform="auto",
        most_variables=MOST_VARIABLES,
        single_rows_share=SINGLE_ROWS_SHARE,
        makes_gaps_of_faults=True,
        finds_periods=True,
        has_flexible_effects=True,
        scores_partial_rows=True,
        models_events=True,
    ),
}
