"""From the responses of a call to a result. The names of its fields say where each comes from."""

from dataclasses import dataclass, fields
from typing import Any, TypeVar

import numpy as np
from google.protobuf.descriptor import FieldDescriptor

from minsum import _wire
from minsum._groups import pairs_of_regions
from minsum._request import Request
from minsum._results import OfEdges, Tabular
from minsum.values import Diagnostics

Result = TypeVar("Result", bound=Tabular)

_DTYPES = {FieldDescriptor.TYPE_DOUBLE: np.float64, FieldDescriptor.TYPE_BOOL: np.bool_}  # others are integers


@dataclass
class Reply:
    graph: Any
    request: Request
    responses: list[Any]
    diagnostics: Diagnostics

    @property
    def summary(self) -> dict[str, Any]:
        has_one = hasattr(self.responses[-1], "summary")
        return _wire.read_fields(self.responses[-2].summary) if has_one else {}

    def column(self, name: str, part: str = "chunk") -> Any:
        """One field of all the chunks in a part."""
        chunks = _wire.parts(self.responses, part)
        field = getattr(self.responses[-1], part).DESCRIPTOR.fields_by_name[name]
        if field.message_type:
            return self.graph._codec.read(chunks, name)
        return _wire.read_numbers(chunks, name, _DTYPES.get(field.type, np.int64))

    def edge_ids(self, part: str = "chunk", name: str = "edge_ids") -> dict[str, Any]:
        """As a keyword of result(). They are a column of the chunks, or else a part of their own."""
        is_apart = hasattr(self.responses[-1], name)
        return {name: _wire.read_edge_ids(self.responses if is_apart else _wire.parts(self.responses, part), name)}

    def result(self, kind: type[Result], part: str = "chunk", **given: Any) -> Result:
        """Each field that is not given is the diagnostics, a field of the summary, or a column of the chunks."""
        known = {"diagnostics": self.diagnostics, **self.summary, **given}
        names = [field.name for field in fields(kind)]  # type: ignore[arg-type]
        result = kind(**{name: known[name] if name in known else self.column(name, part) for name in names})
        if isinstance(result, OfEdges):
            for name in result._id_fields.values():
                result._with_ids(**({name: given[name]} if name in given else self.edge_ids(part, name)))
            vars(result)["_lists_all"] = not _wire.is_given(self.request.message, "edges")
        return result._answering(self.graph, self.request.message, self.request.region_names)

    @property
    def regions(self) -> dict[str, Any]:
        return pairs_of_regions(self.request.message, self.request.region_names)
