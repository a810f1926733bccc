"""The answers to batches of circuits."""

from dataclasses import dataclass

import numpy as np

from minsum._results import Columns, OfEdges, Tabular
from minsum.values import Diagnostics, Floats, Ids


@dataclass(frozen=True, eq=False, repr=False)
class VoltageBatchResult(Tabular):
    """voltages has a row for each circuit and a column for each of nodes. The diagnostics are the worst circuit's.

    >>> graph = client.upload("pair", [("a", "b", 2)])
    >>> graph.solve_voltage_batch([{"a": 1}, {"a": 3}], fixed={"b": 0})
    VoltageBatchResult: 4 rows, converged
    circuit  node  voltage
          0     a      0.5
          0     b        0
          1     a      1.5
          1     b        0
    """

    nodes: Ids
    voltages: Floats
    diagnostics: Diagnostics

    _picture = "voltage batch"

    def _columns(self) -> Columns:
        return _long_form({"node": self.nodes}, "voltage", self.voltages)


@dataclass(frozen=True, eq=False, repr=False)
class FlowBatchResult(OfEdges):
    """flows has a row for each circuit and a column for each edge. The diagnostics are the worst circuit's.

    >>> graph = client.upload("pair", [("a", "b")])
    >>> graph.solve_flow_batch([[1, -1], [-2, 2]]).to_pandas()
       circuit source target  flow
    0        0      a      b   1.0
    1        1      a      b  -2.0
    """

    sources: Ids
    targets: Ids
    flows: Floats
    diagnostics: Diagnostics

    _picture = "flow batch"

    def _columns(self) -> Columns:
        return _long_form({"source": self.sources, "target": self.targets}, "flow", self.flows)

    def _id_columns(self) -> Columns:
        return {"edge": np.tile(self.edge_ids, len(self.flows))}


def _long_form(ids: Columns, heading: str, values: Floats) -> Columns:
    circuits, width = values.shape
    repeated = {name: np.tile(column, circuits) for name, column in ids.items()}
    return {"circuit": np.repeat(np.arange(circuits), width), **repeated, heading: values.ravel()}
