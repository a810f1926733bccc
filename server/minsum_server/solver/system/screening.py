"""Finds the plain faults of a circuit without any set-up."""

import numpy as np

from minsum_server.errors import InputError
from minsum_server.graph import Graph
from minsum_server.solver.problem import Circuit
from minsum_server.solver.system.conditions import checked_values, read_conditions
from minsum_server.solver.system.injections import unbalanced_message

# Of the absolute sum. It is far above what a solve allows, so that only a solve judges the close cases.
_PLAIN_IMBALANCE = 1e-5


def screen_circuit(graph: Graph, circuit: Circuit) -> None:
    """Refuse only what a solve of the circuit would refuse too."""
    conditions = read_conditions(graph, circuit)
    nodes, values = checked_values(graph, circuit.injections, "injection")
    if circuit.balance:
        return
    total = np.bincount(graph.component[nodes], values, graph.component_count)
    absolute = np.bincount(graph.component[nodes], np.abs(values), graph.component_count)
    unbalanced = np.abs(total) > _PLAIN_IMBALANCE * absolute
    unbalanced[graph.component[np.append(conditions.fixed, conditions.leaky)]] = False
    if unbalanced.any():
        component, others = int(unbalanced.argmax()), int(unbalanced.sum()) - 1
        node = graph.ids.show(int((graph.component == component).argmax()))
        raise InputError(unbalanced_message(node, total[component], others))
