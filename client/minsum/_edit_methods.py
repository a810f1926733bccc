"""The methods of Graph that change it, for good or for the sake of a question."""

from collections.abc import Iterable, Mapping
from copy import copy
from functools import partial
from itertools import chain
from typing import TYPE_CHECKING, Any, Self

from numpy.typing import ArrayLike

from minsum import _changes, _wire
from minsum._description import CHANGING, changing_facts
from minsum._handle import Handle, fetch_ids
from minsum._nodes import NodeCodec
from minsum._notes import explained_by, log_notes
from minsum.errors import InvalidInputError
from minsum.v1 import minsum_pb2 as pb
from minsum.values import EdgeValues

NewWeights = Mapping[Any, float] | EdgeValues | ArrayLike


class EditMethods(Handle):
    def edit(
        self,
        *,
        add: Any = None,
        remove: Iterable[Any] | None = None,
        reweight: NewWeights | None = None,
        name: str | None = None,
        allow_negative: bool = False,
        timeout: float | None = None,
    ) -> Self:
        """Store some changes, all or none, and return the new graph. This handle then raises GraphChangedError.

        An edge is named by its id, by a pair of nodes for all edges between them, or by (source, target, key). add is
        a list or a table of edges, and may bring new nodes. remove is a list. reweight is a mapping, a Series, or an
        array with a weight for every edge. With name, the result is stored under that, and this graph stays.

        >>> graph = client.upload("path", [("a", "b", 1), ("b", "c", 1)])
        >>> graph = graph.edit(add=[("a", "c", 4)], remove=[("a", "b")], reweight={2: 0.5})
        >>> graph.edges().ids.tolist(), graph.edges().conductances.tolist()
        ([2, 3], [0.5, 4.0])
        """
        if self._is_what_if:
            raise InvalidInputError("A what-if is not stored, so it cannot be edited. Edit the stored graph.")
        if name == "":
            raise InvalidInputError("The name is empty. Leave it out to edit the graph in place.")
        with _wire.checked_arguments():
            request = pb.EditGraphRequest(name=self._ref.name, version=self._ref.version, new_name=name)
        edited = self._changed(pb.GraphRef(), request.changes, add, remove, reweight, allow_negative)
        with explained_by(self.notes):
            response = self._connection.call("EditGraph", request, timeout)
        info = response.graph
        edited._ref.MergeFrom(pb.GraphRef(name=info.name, version=info.version))
        edited._take(info)
        if info.node_count == self.node_count and "nodes" in vars(self):  # no edit removes a node
            vars(edited)["nodes"] = vars(self)["nodes"]
        log_notes(edited.name, response.notes)
        return edited

    def what_if(
        self,
        *,
        add: Any = None,
        remove: Iterable[Any] | None = None,
        reweight: NewWeights | None = None,
        allow_negative: bool = False,
    ) -> Self:
        """The graph as it would be after some changes, which are given as to edit. Nothing is stored.

        The changes travel with each question, so the first one reports a bad row. A what-if may have a what-if.

        >>> graph = client.generate("square", "cycle:4")
        >>> round(graph.what_if(remove=[(0, 1)]).resistance([(0, 1)])[0, 1], 6)
        3.0
        """
        ref = pb.GraphRef()
        if self._is_what_if:
            ref.CopyFrom(self._ref)
        else:
            ref.what_if.graph.CopyFrom(self._ref)
        return self._changed(ref, ref.what_if.changes.add(), add, remove, reweight, allow_negative)

    def _changed(
        self, ref: pb.GraphRef, changes: pb.Changes, add: Any, remove: Any, reweight: Any, allow_negative: bool
    ) -> Self:
        """Fill in the changes. Returns a handle on ref, which knows only what they cannot alter."""
        new = _changes.read_new_edges(add)
        codec = self._codec_with(ref, new)
        _changes.write_new_edges(changes, codec, new)
        _changes.write_removals(changes, self._codec, remove)
        _changes.write_weights(changes, self._codec, reweight)
        changes.allow_negative = bool(allow_negative)

        changed = copy(self)
        changed._ref = ref
        changed._codec = codec
        adds = changes.HasField("add") or changes.HasField("add_table")
        for name in (*CHANGING, "circuit", *(["nodes"] if adds else [])):
            vars(changed).pop(name, None)
        if adds or changes.remove:
            changed._known_edges = None
        return changed

    def _codec_with(self, ref: pb.GraphRef, new: Any) -> NodeCodec:
        is_list = isinstance(new, _changes.NewEdges)
        if self.literal_ids and not is_list:
            raise InvalidInputError("A table cannot hold this graph's nodes, such as tuples. Give add as a list.")
        ends = chain(new.sources, new.targets) if is_list else ()
        return self._codec.after_edit(partial(fetch_ids, self._connection, ref), ends)

    if not TYPE_CHECKING:  # where it would hide every misspelt attribute

        def __getattr__(self, name: str) -> Any:
            """A what-if asks for its counts only once one is read, so that a question about it is one call."""
            if name not in CHANGING:
                raise AttributeError(f"{type(self).__name__!r} object has no attribute {name!r}", name=name, obj=self)
            vars(self).update(changing_facts(self._describe()[0].info))
            return vars(self)[name]
