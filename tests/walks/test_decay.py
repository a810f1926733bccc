import math

import numpy as np
import pytest

from minsum_server import walks
from minsum_server.graph.generators import generate
from minsum_server.walks.decay import fit_decay
from tests.walks.oracle import laplacian

T = np.arange(1.0, 41)


def test_an_exponential_is_recovered():
    fit = fit_decay(0.7 * np.exp(-0.2 * T), 1e-6)
    assert (fit.decay, fit.forecast_steps) == ("exponential", math.ceil(math.log(0.7e6) / 0.2))
    assert (fit.rate, fit.scale, fit.quality) == pytest.approx((0.2, 0.7, 1))


def test_a_power_is_recovered():
    fit = fit_decay(0.7 * T**-0.5, 0.003)
    assert (fit.decay, fit.forecast_steps) == ("polynomial", math.ceil((0.7 / 0.003) ** 2))
    assert (fit.rate, fit.scale, fit.quality) == pytest.approx((0.5, 0.7, 1))


@pytest.mark.parametrize(
    "curve",
    [np.ones(40), T % 2, 0.4 + np.exp(-T), np.exp(-T[:5]), np.ones(1)],
    ids=["level", "oscillating, and ending low", "levelling off", "too short", "one step"],
)
def test_no_decay_means_no_forecast(curve):
    assert fit_decay(curve, 1e-3) == walks.Fit()


def test_a_plateau_and_the_rounding_floor_are_left_out():
    fit = fit_decay(np.clip(np.exp(-2 * (T - 15)), 1e-16, 1), 1e-20)
    assert (fit.decay, fit.first_step, fit.last_step, fit.forecast_steps) == ("exponential", 15, 28, 39)
    assert fit.rate == pytest.approx(2)


def test_a_dip_does_not_count_as_reaching_the_target():
    curve = np.exp(-0.5 * T)
    curve[3] = 0
    assert fit_decay(curve, 1e-3).forecast_steps == 14


def test_a_hopeless_forecast_is_withheld():
    fit = fit_decay(T**-0.05, 1e-300)
    assert (fit.decay, fit.forecast_steps) == ("polynomial", None)


@pytest.mark.parametrize(("description", "degree"), [("complete:6", 5), ("complete:21", 20), ("regular:400,4", 4)])
def test_expanders_decay_at_the_rate_of_the_non_backtracking_spectrum(description, degree):
    """Each adjacency eigenvalue λ gives non-backtracking ones μ² − λμ + d − 1 = 0. The trivial one is d − 1."""
    graph = generate(description)
    eigenvalues = degree - np.linalg.eigvalsh(laplacian(graph))[1:]
    slowest = max(abs(np.roots([1, -eigenvalue, degree - 1])).max() for eigenvalue in eigenvalues)
    for fit in walks.survey(graph, 30, "all").fits:
        assert fit.decay == "exponential"
        assert fit.rate == pytest.approx(math.log((degree - 1) / slowest), rel=0.1)


@pytest.mark.parametrize(
    ("description", "curves"), [("connected-cycle:1000,2", [0, 1, 2, 3]), ("torus:210x210", [1, 3])]
)
def test_lattices_decay_as_one_over_the_root_of_t(description, curves):
    fits = walks.survey(generate(description), 100, 16).fits
    assert [row for row, fit in enumerate(fits) if fit.decay != "none"] == curves
    for row in curves:
        assert fits[row].decay == "polynomial"
        assert fits[row].rate == pytest.approx(0.5, abs=0.011)


@pytest.mark.parametrize(
    ("description", "short", "long", "target"),
    [("regular:1000,3", 30, 70, 1e-7), ("connected-cycle:4000,2", 60, 1500, 0.02)],
)
def test_forecasts_come_true(description, short, long, target):
    graph = generate(description)
    forecasts = [fit.forecast_steps for fit in walks.survey(graph, short, 16, target=target).fits]
    curves = walks.survey(graph, long, 16).distances.maxima
    observed = [np.flatnonzero(curve > target)[-1] + 2 for curve in curves]
    assert short < min(observed) <= max(observed) < long
    assert forecasts == pytest.approx(observed, rel=0.15)
