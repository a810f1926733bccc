"""Notes on text ids that look like slips. They are kept as written all the same."""

from dataclasses import replace

import numpy as np

from minsum_server.costs import memory
from minsum_server.graph.graph import Graph
from minsum_server.graph.ids import NodeIds, hash_table_bytes, text_ids
from minsum_server.progress import Reserve

SPREADSHEET_ERRORS = ("#N/A", "#REF!", "#VALUE!", "#DIV/0!", "#NAME?", "#NUM!", "#NULL!", "#SPILL!", "#CALC!")


def with_doubts(graph: Graph, reserve: Reserve) -> Graph:
    if graph.ids.is_text:
        reserve(graph.nbytes + memory.DOUBTS(graph.node_count, graph.ids.nbytes) + hash_table_bytes(graph.node_count))
    return replace(graph, notes=(*graph.notes, *_doubts_about(graph.ids)))


def _doubts_about(ids: NodeIds) -> list[str]:
    if not ids.is_text or not len(ids):
        return []
    import pyarrow.compute as pc

    notes = []
    numeric = pc.match_substring_regex(ids.values, r"^-?(0|[1-9]\d*)$").to_numpy(zero_copy_only=False)
    if 0.5 < numeric.mean() < 1:
        notes.append(f"Most ids are integers, but {ids.show(numeric.argmin())} is not, so all were read as text.")
    if (row := pc.index(pc.is_in(ids.values, text_ids(list(SPREADSHEET_ERRORS))), True).as_py()) >= 0:
        notes.append(f"The id {ids.show(row)} is a spreadsheet's error. All rows that have it meet at one node.")
    folded = pc.ascii_rtrim(pc.utf8_lower(pc.utf8_normalize(ids.values, "NFKD")), ".").dictionary_encode()
    if alike := len(ids) - len(folded.dictionary):
        places = folded.indices.to_numpy()
        second = int((places != np.arange(len(places))).argmax())
        notes.append(
            f"{alike:,} of the ids differ from another only in case, spacing or spelling, such as "
            f"{ids.show(places[second])} and {ids.show(second)}. They are different nodes."
        )
    return notes
