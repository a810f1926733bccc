"""From a method's arguments to a request. The type of each field in the proto file says how it is written."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from minsum import _wire
from minsum._groups import write_region_pairs, write_regions
from minsum._nodes import NodeCodec
from minsum._series import edge_order_notes, is_by_pair
from minsum.circuit import OwnInjections
from minsum.errors import InvalidInputError
from minsum.protocol import write_packed
from minsum.v1 import minsum_pb2 as pb
from minsum.values import EdgeValues

_WORDS = {"fixed": "fixed voltages", "initial": "initial voltages"}  # for messages, where a field's name will not do


class Circuit(NamedTuple):
    injections: Any
    fixed: Any
    leaks: Any
    balance: bool


class Request:
    def __init__(self, message: Any, codec: NodeCodec, edge_count: int | None) -> None:
        """edge_count is None for a what-if, whose edges only the server has counted."""
        self.message = message
        self.notes: list[str] = []  # on how the arguments were read
        self.region_names: tuple[Any, ...] = ()
        self._codec, self._edge_count = codec, edge_count

    def write(self, message: Any, fields: Mapping[str, Any]) -> None:
        """Into the request's message, or one inside it. None leaves a field absent."""
        for name, value in fields.items():
            if value is not None:
                self._write_field(message, name, value)

    def _write_field(self, message: Any, name: str, value: Any) -> None:
        match field := getattr(message, name):
            case pb.NodeIds():
                self._codec.write(field, value)
            case pb.NodePairs():
                self._codec.write_pairs(field, value)
            case pb.NodeGroups():
                self.region_names = write_regions(self._codec, field, value)
            case pb.RegionPairs():
                self.region_names = write_region_pairs(self._codec, field, *value)
            case pb.NodeValues():
                self.notes += self._codec.write_values(field, value, _WORDS.get(name, name))
            case pb.EdgeValues():
                self._write_edge_values(field, value, name)
            case pb.Circuit():
                self.write(field, value._asdict() | {"balance": bool(value.balance)})
                field.keep_phase_shifts = isinstance(value.injections, OwnInjections)
            case pb.SolverOptions() | pb.Sampling():
                self.write(field, value)
            case _:
                if enum := message.DESCRIPTOR.fields_by_name[name].enum_type:
                    value = _wire.option_value(getattr(pb, enum.name), value)
                with _wire.checked_arguments():
                    setattr(message, name, value)

    def _write_edge_values(self, message: pb.EdgeValues, given: Any, what: str) -> None:
        """One number for all edges, an array in edge order, a mapping or a Series by pairs of nodes, or EdgeValues."""
        if np.isscalar(given) and self._edge_count is None:
            message.uniform = _wire.as_floats([given], what)[0]
            return
        if isinstance(given, EdgeValues):
            self._codec.write_pairs(message.edges, given)
            given = given.values
        elif isinstance(given, Mapping):
            self._codec.write_pairs(message.edges, list(given))
            given = list(given.values())
        elif is_by_pair(given):
            self._codec.write_pairs(message.edges, list(given.index))
        else:
            self.notes += edge_order_notes(given, what)
        values = _wire.as_floats([given] * (self._edge_count or 0) if np.isscalar(given) else given, what)
        means_none = not (message.HasField("edges") or len(values))  # on the wire
        if means_none and self._edge_count != 0:
            count = f"{self._edge_count:,} " if self._edge_count else ""
            raise InvalidInputError(f"The {what} are empty, but the graph has {count}edges.")
        write_packed(message, "values", values)


def one_selection(pairs: Any, among: Any, regions: Any) -> dict[str, Any]:
    """The fields that name focal nodes."""
    if among is None and pairs is not None and regions is not None:
        return {"region_pairs": (regions, pairs)}
    if sum(given is not None for given in (pairs, among, regions)) != 1:
        raise InvalidInputError("Give either pairs or among, or else regions.")
    return {"pairs": pairs, "among": among, "regions": regions}
