"""A program that warms up, and prints the kernels that all kinds of work still have to load or compile after that."""

import gc

import numba

import minsum_server
from benchmarks import gallery
from minsum_server.service.warm_up import warm_up
from tests.cluster.test_parts import circuit, solve_in_parts, weak_cluster, weighted_random
from tests.support import ROOT


def compiled():
    kernels = [each for each in gc.get_objects() if isinstance(each, numba.core.dispatcher.Dispatcher)]
    return {(each.__name__, signature) for each in kernels for signature in each.signatures}


def ask_everything(graph):
    drive = {graph.nodes[0]: 1, graph.nodes[-1]: -1}
    for options in ({}, {"max_iterations": 99}, {"method": "plain", "iterations": 2}):
        graph.solve_voltage(drive, **options)
        graph.solve_flow_batch([drive] * 5, **options)
    graph.solve_flow(leaks={graph.nodes[0]: 1}, fixed={graph.nodes[-1]: 1})
    graph.resistance(among=graph.nodes[:6])
    graph.current_map(among=graph.nodes[:3])
    graph.edge_resistance(samples=5)
    graph.closeness(samples=5)
    graph.betweenness(samples=5)
    graph.walk_tv(3, sample=5)


def ask_after_changes(graph):
    edges = graph.edges()
    drive, first = {graph.nodes[0]: 1, graph.nodes[-1]: -1}, (edges.sources[0], edges.targets[0])
    for changes in ({"remove": [2]}, {"add": [(*first, 2.0)]}, {"reweight": 2 * edges.conductances}):
        for options in ({}, {"max_iterations": 99}):
            graph.what_if(**changes).solve_flow_batch([drive] * 5, **options)
    graph.edit(reweight={first: 3.0}).solve_flow(drive)


def main():
    graphs = gallery.roads(9000), gallery.wide_weights(9000, 3), weighted_random(9000), gallery.regular(9000)
    weak = weak_cluster(10)[:2]
    warm_up()
    before = compiled()
    for graph in graphs:
        solve_in_parts(3, graph, circuit(gallery.random_injections(graph)), flows=True)
    solve_in_parts(3, *weak)
    with minsum_server.embedded() as client:
        for generator in ("regular:50000,6", "grid:300x300"):
            ask_everything(large := client.generate("large", generator))
            ask_after_changes(large)
        for name in ("lines.csv", "petersen.graph", "valley.asc"):
            ask_everything(small := client.upload("small", ROOT / "examples/data" / name))
            small.closeness()
            small.edge_betweenness()
        for name in ("ring.m", "supply.spice"):
            client.upload("small", ROOT / "examples/data" / name).outages()
    for name, signature in compiled() - before:
        print(name, signature)


main()
