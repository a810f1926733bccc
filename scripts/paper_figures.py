"""Redraws the experiments of Rebeschini and Tatikonda through the service, and prints the fitted decays."""

import argparse
import math
import sys
from pathlib import Path

import numpy as np

import minsum_server
from minsum import Client, Graph, WalkTVResult
from minsum._plots.canvas import canvas
from minsum._plots.walks import draw_curve

# A degree, a generator, and edges that by symmetry stand for all, so that their maximum is the graph's.
Case = tuple[int, str, list[tuple[int, int]]]


def complete_graphs() -> list[Case]:
    return [(d, f"complete:{d + 1}", [(0, 1)]) for d in (3, 5, 10, 20)]


def connected_cycles(steps: int) -> list[Case]:
    """Long enough that no walk goes round."""
    return [(2 * k, f"connected-cycle:{2 * k * (steps + 2)},{k}", [(0, j + 1) for j in range(k)]) for k in (2, 3, 4, 5)]


def tori(steps: int) -> list[Case]:
    """Walks spread as √t, and these sides keep all but a trace of them from going round."""
    sides = {k: 2 * math.ceil(3.4 * math.sqrt(steps / (k - 1))) for k in (2, 3, 4)}
    return [(2 * k, "torus:" + "x".join([str(side)] * k), [(0, 1)]) for k, side in sides.items()]


def draw_experiment(client: Client, path: Path, cases: list[Case], names: tuple[str, str], steps: int) -> None:
    with canvas(path, 9, 3.8, "constrained") as figure:
        panels = figure.subplots(1, 2)
        for colour, (degree, generator, edges) in enumerate(cases):
            result = client.generate("figure", generator).walk_tv(steps, edges=edges)
            for axes, name in zip(panels, names, strict=True):
                fit = result.fits[name]
                label = f"d = {degree}, {'rate' if fit.decay == 'exponential' else 'exponent'} −{fit.rate:.3f}"
                draw_curve(axes, result.curves[name], fit, label, f"C{colour}", label_fit=False)
                axes.set_title(f"{path.stem.replace('-', ' ')}: {name}")
                axes.legend(loc="lower left")
            fits = [result.fits[name] for name in names]
            cells = " | ".join(f"{fit.decay}, −{fit.rate:.3f}" for fit in fits)
            print(f"| `{generator}` | {degree} | {cells} |")


def errors_and_bounds(graph: Graph, walks: WalkTVResult, average: bool) -> dict[str, tuple[np.ndarray, np.ndarray]]:
    """Choose the voltages first, so that the true error is known."""
    edges, suffix = graph.edges(), "_ave" if average else ""
    exact = np.random.default_rng(0).choice([-1.0, 1.0], graph.node_count)
    exact -= exact.mean()
    flows = exact[edges.sources] - exact[edges.targets]
    injections = np.bincount(edges.sources, flows, len(exact)) - np.bincount(edges.targets, flows, len(exact))
    voltage_errors, flow_errors = [], []
    for t in walks.steps.tolist():
        error = exact - graph.solve_voltage(injections, method="plain", iterations=t, average=average).voltages
        voltage_errors.append(np.linalg.norm(error[edges.sources] - error[edges.targets]))
        estimate = graph.solve_flow(injections, method="plain", iterations=t, average=average).flows
        flow_errors.append(abs(flows - estimate).max())
    return {
        "voltages, energy norm": (np.array(voltage_errors), walks.bound_factors["gamma" + suffix] * np.ptp(exact)),
        "flows, worst edge": (np.array(flow_errors), walks.bound_factors["gamma_flow" + suffix] * abs(exact).max()),
    }


def draw_bounds(client: Client, path: Path, steps: int) -> None:
    cases = ("regular:500,4", False), ("connected-cycle:400,2", False), ("torus:40x40", True)
    with canvas(path, 10, 3.6, "constrained") as figure:
        for axes, (generator, average) in zip(figure.subplots(1, 3), cases, strict=True):
            graph = client.generate("figure", generator)
            walks = graph.walk_tv(steps, edges="all")
            for colour, (name, (error, bound)) in enumerate(errors_and_bounds(graph, walks, average).items()):
                axes.semilogy(walks.steps, error, color=f"C{colour}", label=name)
                axes.semilogy(walks.steps, bound, "--", color=f"C{colour}", label="its bound")
            axes.set(title=generator + ", averaged" * average, xlabel="sweeps", ylabel="error")
        figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=4)


def main(argv: list[str]) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--output", type=Path, default=Path("docs/figures"), help="the folder to draw in")
    parser.add_argument("--steps", type=int, default=100, help="steps on connected cycles and tori")
    args = parser.parse_args(argv)
    folder, steps = args.output, args.steps
    folder.mkdir(parents=True, exist_ok=True)
    print("| graph | degree | voltage curve | flow curve |\n|---|---|---|---|")
    with minsum_server.embedded() as client:
        draw_experiment(client, folder / "complete.png", complete_graphs(), ("gamma", "gamma_flow"), 30)
        draw_experiment(
            client, folder / "connected-cycles.png", connected_cycles(steps), ("gamma", "gamma_flow"), steps
        )
        draw_experiment(client, folder / "tori.png", tori(steps), ("gamma_ave", "gamma_flow_ave"), steps)
        draw_bounds(client, folder / "error-bounds.png", min(steps, 40))


if __name__ == "__main__":
    main(sys.argv[1:])
