"""The worst flow of a circuit after the loss of each edge.

Fixed nodes and leaks count as ways through one more node, the earth. An edge that is then a bridge takes no solve: its
loss either cuts off a current or changes nothing. The current of any other edge is redistributed within its block.
"""

from dataclasses import replace

import numpy as np

from minsum_server.analyses.blocks import Blocks, find_blocks, tiers
from minsum_server.analyses.limits import checked_limits, overload_notes, show_edge
from minsum_server.analyses.node_currents import solve_one
from minsum_server.analyses.question import Answer, Compute, EdgeIdColumn, EdgeValues, Pairs, by_edge
from minsum_server.analyses.redistribution import UNWATCHED, Lines, Redistribution, Worst
from minsum_server.analyses.work import Work
from minsum_server.compute.arrays import FLOAT_BYTES, Flags, Floats, Integers
from minsum_server.costs import memory
from minsum_server.graph import Graph, NodeIds
from minsum_server.graph.build import assemble_graph
from minsum_server.solver import Circuit, Solver, read_conditions

_IDLE = 1e-9  # of the largest flow in its component: a bridge with less carries nothing, as far as a balance is checked


def ask_outages(graph: Graph, circuit: Circuit, edges: Pairs | None, limits: EdgeValues | None) -> Compute:
    lost = None if edges is None else graph.find_edges(*edges)[0]
    most = checked_limits(graph, limits)
    return lambda solver, work: find_outages(solver, circuit, lost, most, work)


def find_outages(solver: Solver, circuit: Circuit, edges: Integers | None, limits: Floats | None, work: Work) -> Answer:
    """Lose each of edges, or each edge. limits is by edge, and infinite for those that are not watched."""
    graph = solver.graph
    asked = np.arange(graph.edge_count) if edges is None else edges
    work.hold(memory.ANSWER(len(asked)) + FLOAT_BYTES * graph.edge_count)
    work.hold(solver.reduction_bytes)
    work.reserve(memory.FINDING_BLOCKS.of(graph))
    weight = np.ones(graph.edge_count) if limits is None else 1 / limits
    earthed = _earthed(graph, circuit)
    if earthed is not graph:
        work.hold(earthed.nbytes)
        work.reserve(memory.FINDING_BLOCKS.of(graph))
    blocks = find_blocks(earthed)
    lost, row_of = np.unique(asked, return_inverse=True)
    block = blocks.of_edge[lost]
    meshed = np.append(blocks.edge_count > 1, False)[block]
    solves = np.bincount(block[meshed], minlength=len(blocks))
    work.hold(blocks.nbytes + blocks.piece_bytes(solves > 0) + memory.OUTAGES(graph.edge_count))
    pieces = [Redistribution(blocks.piece(tier), solver, lost, block, work) for tier in tiers(solves)]
    seconds = work.cost(solver, 1, circuit) + sum(piece.cost() for piece in pieces)
    work.check_cost(seconds, f"The outages of {len(lost):,} edges", "Name fewer edges to lose")
    work.expect(1 + sum(piece.turns for piece in pieces))

    flows = solve_one(solver, circuit, work, flows=True)
    energy = work.diagnostics().energy  # of the user's circuit, and not of some unit current
    if not flows.any():
        work.notes.append("No current flows, so no loss changes anything. Give injections or fixed voltages.")
    leaks = np.zeros(earthed.edge_count - graph.edge_count)  # neither lost nor watched, so their flows do not matter
    lines = Lines(
        earthed.source, earthed.target, earthed.conductance, *(np.append(own, leaks) for own in (flows, weight))
    )
    worst, in_doubt = _worst_elsewhere(lines, blocks, lost), np.zeros(len(lost), np.bool_)
    spare = work.limit - seconds
    while pieces:
        spare = pieces.pop().redistribute(lines, worst, in_doubt, spare)

    stranded = blocks.bridges[lost] & ~_is_idle(graph, flows, lost)
    none = stranded | (worst.edge < 0)
    worst.edge[none], worst.flow[none], worst.loading[none] = -1, np.nan, np.nan
    if in_doubt.any():
        work.notes.append(_doubt_note(graph, lost[in_doubt]))
    work.notes += overload_notes(graph, flows, limits)
    shown = np.where(none, lost, worst.edge)[row_of]  # where no edge is the worst, the lost one stands in
    table = by_edge(
        graph,
        asked,
        edges=asked,
        edge_ids=EdgeIdColumn(graph, asked, has_positions=True),
        flows=flows[asked],
        disconnects=(blocks if earthed is graph else find_blocks(graph)).bridges[asked],
        worst_edges=worst.edge[row_of],
        worst_edge_ids=EdgeIdColumn(graph, shown, has_positions=True),
        worst_sources=graph.source[shown],
        worst_targets=graph.target[shown],
        worst_flows=worst.flow[row_of],
        loadings=worst.loading[row_of],
        in_doubt=in_doubt[row_of],
    )
    return Answer({"chunk": table}, replace(work.diagnostics(), energy=energy))


def _doubt_note(graph: Graph, edges: Integers) -> str:
    more = f", and of {len(edges) - 1:,} more," if len(edges) > 1 else ""
    return (
        f"The flows after the loss of the edge {show_edge(graph, edges[0])}{more} are in doubt: they could not be "
        "shown to meet the tolerance. Ask for fewer edges at a time, or for more iterations or a larger tolerance."
    )


def _earthed(graph: Graph, circuit: Circuit) -> Graph:
    """The graph with its fixed nodes merged into a last node, the earth, and with its leaks as last edges to that."""
    conditions, earth = read_conditions(graph, circuit), graph.node_count
    if not (len(conditions.fixed) or len(conditions.leaky)):
        return graph
    node = np.arange(earth, dtype=np.uint32)
    ids = NodeIds(graph.ids.take(np.append(node, np.append(conditions.fixed, conditions.leaky)[0])))
    node[conditions.fixed] = earth
    source = np.append(node[graph.source], conditions.leaky)
    target = np.append(node[graph.target], np.full(len(conditions.leaky), earth, np.uint32))
    return assemble_graph(ids, source, target, np.append(graph.conductance, conditions.leaks))


def _is_idle(graph: Graph, flows: Floats, edges: Integers) -> Flags:
    component, largest = graph.component[graph.source], np.zeros(graph.component_count)
    np.maximum.at(largest, component, np.abs(flows))
    idle: Flags = np.abs(flows[edges]) <= _IDLE * largest[component[edges]]
    return idle


def _worst_elsewhere(lines: Lines, blocks: Blocks, lost: Integers) -> Worst:
    """Among the edges whose flows stay: those of other blocks or, if the lost edge is in no mesh, all other edges."""
    worst = Worst.none(len(lost))
    if not len(lost):
        return worst
    loading = np.where(lines.weight > 0, np.abs(lines.flow) * lines.weight, UNWATCHED)
    first = int(loading.argmax())
    beside = (blocks.of_edge == blocks.of_edge[first]) & (blocks.of_edge[first] < len(blocks))
    beside[first] = True
    others = np.where(beside, UNWATCHED, loading)
    second = int(others.argmax())
    worst.edge[:] = np.where(beside[lost], second, first)
    worst.loading[:] = np.where(beside[lost], others[second], loading[first])
    worst.flow[:] = lines.flow[worst.edge]
    worst.edge[worst.loading < 0] = -1
    return worst
