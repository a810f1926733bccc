"""A plain list of edges that changes as a graph should, and every question to ask of both."""

from contextlib import contextmanager

import numpy as np
import pytest

from minsum import InvalidInputError
from minsum_server.service.server import Server
from minsum_server.service.settings import Settings
from tests.support import fresh_name


@contextmanager
def listening(**settings):
    """The address of a server in this process."""
    server = Server(Settings(listen="127.0.0.1:0", **settings))
    server.grpc.start()
    try:
        yield server.address
    finally:
        server.stop(1)


class Model:
    """A lattice with a tail. Its weights are resistances, so that 0 is a short."""

    def __init__(self, side, spell, seed):
        self.random, self.spell = np.random.default_rng(seed), spell
        count = side * side
        pairs = [(node, node + 1) for node in range(count + 2) if (node + 1) % side or node >= count - 1]
        pairs += [(node, node + side) for node in range(count - side)]
        self.nodes = [spell(node) for node in range(count + 3)]
        self.edges = {number: (spell(u), spell(v), self.weight()) for number, (u, v) in enumerate(pairs, 1)}
        self.next_id = len(pairs) + 1
        self.bridge = spell(count), spell(count + 1)

    def weight(self):
        return float(self.random.uniform(0.5, 2))

    def pick(self, items, count):
        items = list(items)
        return [items[place] for place in self.random.choice(len(items), count, replace=False)]

    def upload(self, client):
        options = {"weights": "resistance", "duplicates": "sum", "allow_negative": True}
        return client.upload(fresh_name(), list(self.edges.values()), nodes=self.nodes, **options)

    def named(self, name):
        if not isinstance(name, tuple):
            return [name]
        between = [number for number, edge in self.edges.items() if {*edge[:2]} == {*name[:2]}]
        return between if len(name) == 2 else [name[2]]

    def change(self, step):
        """Random changes, made here and returned as keywords. Ten steps bring each kind of trouble, and mend it."""
        first, second, third = self.pick(self.edges, 3)
        one, other = self.pick(self.nodes[: self.nodes.index(self.bridge[0])], 2)
        troubled = [number for number, edge in self.edges.items() if edge[2] <= 0]
        new_node = self.spell(-len(self.nodes))
        changes = [
            {"reweight": {first: self.weight(), (*self.edges[second][1::-1], second): self.weight()}},
            {"add": [(one, other, self.weight()), (one, one, 1.0), (*self.edges[first][:2], 3.0)]},
            {"remove": [first, self.edges[second][:2]], "add": [(other, one, self.weight())]},
            {"remove": [self.bridge] if self.named(self.bridge) else []},
            {"add": [(*self.bridge, self.weight())], "reweight": {self.edges[third][:2]: self.weight()}},
            {"reweight": {first: 0.0}},
            {"add": [(one, other, -40.0)]},
            {"remove": troubled},
            {"add": [(new_node, one, self.weight()), (other, new_node, self.weight())]},
            {"reweight": self.random.uniform(0.5, 2, len(self.edges))},
        ][step % 10]
        reweight = changes.get("reweight", {})
        for name, weight in reweight.items() if isinstance(reweight, dict) else zip(self.edges, reweight, strict=True):
            for number in self.named(name):
                self.edges[number] = (*self.edges[number][:2], float(weight))
        for number in {number for name in changes.get("remove", ()) for number in self.named(name)}:
            del self.edges[number]
        for edge in changes.get("add", ()):
            self.edges[self.next_id] = edge
            self.next_id += 1
            self.nodes += [node for node in dict.fromkeys(edge[:2]) if node not in self.nodes]
        return changes


def questions(graph, nodes, **options):
    """By RPC. nodes are four of the graph's."""
    a, b, c, d = nodes
    held = {"fixed": {a: 1.0, b: 0.0}, "leaks": dict.fromkeys(graph.nodes.tolist(), 100.0), **options}
    everywhere = np.linspace(-1, 1, graph.node_count)
    return {
        "DescribeGraph": [lambda: [graph.node_count, graph.edge_count, graph.component_count, graph.max_degree]],
        "ExportGraph": [graph.edges],
        "SolveVoltage": [
            lambda: graph.solve_voltage(everywhere, balance=True, **options),
            lambda: graph.solve_voltage(everywhere, balance=True, tolerance=1e-10, max_iterations=200),  # by cycles
        ],
        "SolveFlow": [lambda: graph.solve_flow(everywhere, balance=True, **options)],
        "SolveVoltageBatch": [lambda: graph.solve_voltage_batch([{c: 1}, {d: 2}], **held)],
        "SolveFlowBatch": [lambda: graph.solve_flow_batch([{c: 1}, everywhere], **held)],
        "SolveResistance": [lambda: graph.resistance(among=nodes, **options)],
        "WalkTV": [lambda: graph.walk_tv(3, edges="all").gamma],
        "EdgeResistance": [graph.edge_resistance],
        "Centrality": [graph.closeness, graph.betweenness, graph.edge_betweenness],
        "CurrentMap": [lambda: graph.current_map(among=nodes, **options).edges],
        "Outages": [lambda: graph.outages({c: 1}, 2.0, **held)],
    }


def assert_answers_alike(changed, fresh, model, rpcs=None, **options):
    """changed is a list of graphs. Returns the RPCs that answered; some refuse shorts or negative weights."""
    nodes = model.pick(model.nodes, 4)
    expected, *asked = (questions(graph, nodes, tolerance=1e-10, **options) for graph in (fresh, *changed))
    answered = set()
    for rpc in rpcs or expected:
        for ask_fresh, *asks in zip(expected[rpc], *(each[rpc] for each in asked), strict=True):
            try:
                answer = ask_fresh()
            except InvalidInputError:
                for ask in asks:
                    with pytest.raises(InvalidInputError):
                        ask()
            else:
                for ask in asks:
                    _assert_alike(ask(), answer, np.array(list(model.edges)), rpc)
                answered.add(rpc)
    return answered


def _assert_alike(found, expected, ids, rpc):
    if not hasattr(expected, "to_pandas"):
        np.testing.assert_allclose(found, expected, atol=1e-12, err_msg=rpc)
        return
    for heading, column in expected._columns().items():
        if heading.startswith("worst_"):  # edges in series tie, so only the loading is settled
            continue
        if column.dtype.kind == "f":
            scale = np.abs(column[np.isfinite(column)]).max(initial=0)
            np.testing.assert_allclose(found._columns()[heading], column, atol=1e-6 * scale, err_msg=rpc)
        else:
            assert found._columns()[heading].tolist() == column.tolist(), rpc
    if hasattr(expected, "edge_ids"):
        assert found.edge_ids.tolist() == ids.tolist(), rpc
    if rpc == "Outages":
        is_known = found.worst_edges >= 0
        assert found.worst_edge_ids[is_known].tolist() == ids[found.worst_edges[is_known]].tolist()
