"""About 95% of the true values lie within two standard errors of their estimates."""

import numpy as np
import pytest

from benchmarks import gallery
from tests.analyses.oracles import untidy, upload

pytestmark = pytest.mark.filterwarnings("error")

GRAPHS = {
    "grid": lambda: gallery.grid(500),
    "power law": lambda: gallery.power_law(900),
    "roads": lambda: gallery.roads(600),
    "wide weights": lambda: gallery.wide_weights(400, decades=4),
    "untidy": lambda: untidy(0, 150, 500),
}


def values(result):
    return result.resistances if hasattr(result, "resistances") else result.scores


def coverage(client, family, question, seeds):
    ask = getattr(upload(client, GRAPHS[family]()), question)
    truth, covered = values(ask()), []
    for seed in seeds:
        result = ask(samples=100, seed=seed)
        assert (result.exact, result.samples) == (False, 100)
        known = result.standard_errors <= 1e-12 * truth
        assert values(result)[known] == pytest.approx(truth[known], rel=1e-7, abs=1e-12)
        covered += list(abs(values(result)[~known] - truth[~known]) <= 2 * result.standard_errors[~known])
    return np.mean(covered)


@pytest.mark.parametrize("family", GRAPHS)
def test_coverage_of_edge_resistances(client, family):
    assert 0.93 <= coverage(client, family, "edge_resistance", range(8)) <= 0.98


@pytest.mark.parametrize("question", ["closeness", "betweenness", "edge_betweenness"])
def test_coverage_of_centralities(client, question):
    """The errors of one estimate go together, so only many seeds tell the coverage: these 80, to about 0.01."""
    shares = [coverage(client, family, question, range(16 * k, 16 * k + 16)) for k, family in enumerate(GRAPHS)]
    assert 0.92 <= np.mean(shares) <= 0.98


def test_the_kirchhoff_index_is_covered(client):
    graph = upload(client, gallery.grid(200))
    truth = graph.closeness().kirchhoff_index
    results = [graph.edge_resistance(samples=64, seed=seed) for seed in range(60)]
    misses = [(each.kirchhoff_index - truth) / each.kirchhoff_standard_error for each in results]
    assert 0.75 < np.std(misses) < 1.25
    assert abs(np.mean(misses)) < 0.4


@pytest.mark.parametrize("question", ["edge_resistance", "closeness", "edge_betweenness"])
def test_many_samples_show_no_bias(client, question):
    ask = getattr(upload(client, untidy(3, 14, 40)), question)
    truth, result = values(ask()), ask(samples=6000)
    finite = np.isfinite(truth)
    assert (abs(values(result)[finite] - truth[finite]) <= 4.5 * result.standard_errors[finite] + 1e-9).all()


@pytest.mark.parametrize("question", ["edge_resistance", "closeness", "betweenness"])
def test_the_seed_alone_decides(client, question):
    ask = getattr(client.generate("plate", "grid:9x9"), question)
    first, other, again = (values(ask(samples=21, seed=seed)).tolist() for seed in (5, 6, 5))
    assert first == again != other


def test_the_local_guess_cuts_the_error_of_plain_projections(client):
    graph = upload(client, gallery.power_law(4000))
    errors = graph.edge_resistance(samples=64).resistances / graph.edge_resistance().resistances - 1
    assert np.sqrt(np.mean(errors**2)) < np.sqrt(2 / 64) / 5
