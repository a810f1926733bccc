"""Non-backtracking walks from the two ends of edges, and the total-variation distances between them."""

from minsum_server.graph.generators import generate
from minsum_server.walks.decay import Decay, Fit
from minsum_server.walks.distances import Distances, Measure, measure, merge, most_measuring_bytes
from minsum_server.walks.norm import tv_normalised_norm
from minsum_server.walks.stepping import CURVES
from minsum_server.walks.surveying import DEFAULT_TARGET, Selection, Survey, check_survey, survey

__all__ = [
    "CURVES",
    "DEFAULT_TARGET",
    "Decay",
    "Distances",
    "Fit",
    "Measure",
    "Selection",
    "Survey",
    "check_survey",
    "measure",
    "merge",
    "most_measuring_bytes",
    "survey",
    "tv_normalised_norm",
    "warm_up",
]


def warm_up() -> None:
    """Run every kernel, on a regular and an irregular graph."""
    for description in ("complete:4", "grid:2x3"):
        survey(generate(description), 2)
