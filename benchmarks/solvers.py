"""minsum beside its peers: the tables and the chart."""

import math
import statistics
import sys
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.contest import Contest, compete
from benchmarks.measuring import SEVEN, heading, parser, row
from benchmarks.peers import PEERS
from benchmarks.processes import serving
from minsum import Client
from minsum_server.readers import read_graph
from minsum_server.solver import warm_up

LARGE = (
    1_000_000  # edges. The first such file takes the place of the generated roads; smaller ones stay out of the mean
)
TITLES = {"first": "First solve", "further": "Each further solve", "resistances": "Set-up and 64 resistances"}
# For each work, our figures by name, with their headings.
OURS = {
    "first": {"first": "in process", "client": "through the client", "uploaded": "with the upload"},
    "further": {"further": "in process"},
    "resistances": {"resistances": "through the client"},
}


def seconds(value: float) -> str:
    return f"{value:#.2g}".rstrip(".") if value < 1 else f"{value:.2f}" if value < 10 else f"{value:.0f}"


def show_leads(results: dict[str, Contest], in_mean: list[str], work: str) -> None:
    def lead(name: str, figure: str) -> float:
        return results[name].best_peer(work)[0] / results[name].ours[figure]

    heading(f"{TITLES[work]}, seconds", "fastest peer", *(f"minsum, {title}" for title in OURS[work].values()), "by")
    for name, contest in results.items():
        best, peer = contest.best_peer(work)
        cells = (f"{seconds(contest.ours[figure])} ({lead(name, figure):.2f}×)" for figure in OURS[work])
        row(name, f"{seconds(best)}, {peer}", *cells, "elimination" if contest.exact[work] else "cycles")
        if name == in_mean[-1]:
            means = (statistics.geometric_mean(lead(each, figure) for each in in_mean) for figure in OURS[work])
            row("**geometric mean of the above**", "", *(f"**{mean:.2f}×**" for mean in means), "")


def show_peers(results: dict[str, Contest]) -> None:
    heading("First and further solve, seconds", *PEERS)
    for name, contest in results.items():
        records = contest.theirs.values()
        row(
            name,
            *(
                f"{seconds(r['first'])}, {seconds(r['further'])}" if r["further"] < math.inf else r.failure
                for r in records
            ),
        )


def show_costs(results: dict[str, Contest]) -> None:
    heading("graph", "deciding against elimination", "memory of elimination, MB", "CHOLMOD's, MB")
    for name, contest in results.items():
        ours, theirs = contest.ours, contest.theirs["CHOLMOD"]
        deciding = "" if contest.exact["first"] else f"{ours['deciding'] / ours['first']:.1%} of a first solve"
        sizes = (
            f"{max(record.figures['memory']) / 1e6:.0f}" if "memory" in record.figures else ""
            for record in (ours, theirs)
        )
        row(name, deciding, *sizes)


def main(argv: list[str]) -> None:
    arguments = parser()
    arguments.add_argument("files", nargs="*", type=Path)
    arguments.add_argument("--chart", type=Path)
    arguments.add_argument("--without", action="append", default=[], choices=SEVEN, help="leave out this graph")
    args = arguments.parse_args(argv)
    warm_up()
    graphs = {name: partial(make, int(2e6 * args.scale)) for name, make in SEVEN.items() if name not in args.without}
    large = next((path for path in args.files if read_graph(path).edge_count > LARGE), None)
    if large:
        graphs.pop("road-like", None)
        graphs[large.name] = partial(read_graph, large)
    in_mean = list(graphs)
    graphs |= {path.name: partial(read_graph, path) for path in args.files}
    results = {}
    with serving() as server, Client(server.address) as client:
        for name, make in graphs.items():
            results[name] = compete(make(), client)
            print(f"Compared on {name}.", file=sys.stderr)
    for work in TITLES:
        show_leads(results, in_mean, work)
    show_peers(results)
    show_costs(results)
    if args.chart:
        draw({name: results[name] for name in in_mean}, args.chart)


def draw(results: dict[str, Contest], path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(13, 1.4 + 0.55 * len(results)), layout="constrained")
    places = np.arange(len(results))
    for axes, work, ours in zip(
        figure.subplots(1, 3, sharey=True), TITLES, ("client", "further", "resistances"), strict=True
    ):
        best, own = (
            [contest.best_peer(work) for contest in results.values()],
            [contest.ours[ours] for contest in results.values()],
        )
        bars = axes.barh(places - 0.2, own, 0.4, color="#1f6fb4", label="minsum")
        axes.bar_label(bars, [f" {seconds(value)}" for value in own], fontsize=8)
        bars = axes.barh(places + 0.2, [value for value, _ in best], 0.4, color="#b8b8b8", label="fastest peer")
        axes.bar_label(bars, [f" {seconds(value)}  {peer}" for value, peer in best], fontsize=8)
        axes.set(
            title=f"{TITLES[work]}\n{OURS[work][ours]}", xlabel="seconds", yticks=places, yticklabels=list(results)
        )
        axes.set(xlim=(0, 1.45 * max(*own, max(best)[0])), ylim=(len(results) - 0.5, -0.5))
        axes.spines[["top", "right"]].set_visible(False)
    axes.legend(loc="lower right", frameon=False)
    figure.savefig(path, dpi=100)
