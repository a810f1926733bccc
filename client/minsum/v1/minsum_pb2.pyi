from google.protobuf.internal import containers as _containers
from google.protobuf.internal import enum_type_wrapper as _enum_type_wrapper
from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from typing import ClassVar as _ClassVar, Iterable as _Iterable, Mapping as _Mapping, Optional as _Optional, Union as _Union

DESCRIPTOR: _descriptor.FileDescriptor

class Weights(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = ()
    WEIGHTS_UNSPECIFIED: _ClassVar[Weights]
    WEIGHTS_CONDUCTANCE: _ClassVar[Weights]
    WEIGHTS_RESISTANCE: _ClassVar[Weights]
    WEIGHTS_NONE: _ClassVar[Weights]

class Duplicates(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = ()
    DUPLICATES_UNSPECIFIED: _ClassVar[Duplicates]
    DUPLICATES_AUTO: _ClassVar[Duplicates]
    DUPLICATES_SUM: _ClassVar[Duplicates]
    DUPLICATES_ONCE: _ClassVar[Duplicates]
    DUPLICATES_TWO_WAY: _ClassVar[Duplicates]

class Method(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = ()
    METHOD_UNSPECIFIED: _ClassVar[Method]
    METHOD_MULTILEVEL: _ClassVar[Method]
    METHOD_PLAIN: _ClassVar[Method]
    METHOD_EXACT: _ClassVar[Method]

class Status(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = ()
    STATUS_UNSPECIFIED: _ClassVar[Status]
    STATUS_CONVERGED: _ClassVar[Status]
    STATUS_ITERATION_LIMIT: _ClassVar[Status]
    STATUS_STALLED: _ClassVar[Status]
    STATUS_OSCILLATING: _ClassVar[Status]

class Decay(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = ()
    DECAY_UNSPECIFIED: _ClassVar[Decay]
    DECAY_NONE: _ClassVar[Decay]
    DECAY_EXPONENTIAL: _ClassVar[Decay]
    DECAY_POLYNOMIAL: _ClassVar[Decay]

class Measure(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = ()
    MEASURE_UNSPECIFIED: _ClassVar[Measure]
    MEASURE_CLOSENESS: _ClassVar[Measure]
    MEASURE_BETWEENNESS: _ClassVar[Measure]
    MEASURE_EDGE_BETWEENNESS: _ClassVar[Measure]
WEIGHTS_UNSPECIFIED: Weights
WEIGHTS_CONDUCTANCE: Weights
WEIGHTS_RESISTANCE: Weights
WEIGHTS_NONE: Weights
DUPLICATES_UNSPECIFIED: Duplicates
DUPLICATES_AUTO: Duplicates
DUPLICATES_SUM: Duplicates
DUPLICATES_ONCE: Duplicates
DUPLICATES_TWO_WAY: Duplicates
METHOD_UNSPECIFIED: Method
METHOD_MULTILEVEL: Method
METHOD_PLAIN: Method
METHOD_EXACT: Method
STATUS_UNSPECIFIED: Status
STATUS_CONVERGED: Status
STATUS_ITERATION_LIMIT: Status
STATUS_STALLED: Status
STATUS_OSCILLATING: Status
DECAY_UNSPECIFIED: Decay
DECAY_NONE: Decay
DECAY_EXPONENTIAL: Decay
DECAY_POLYNOMIAL: Decay
MEASURE_UNSPECIFIED: Measure
MEASURE_CLOSENESS: Measure
MEASURE_BETWEENNESS: Measure
MEASURE_EDGE_BETWEENNESS: Measure

class NodeIds(_message.Message):
    __slots__ = ("integers", "texts")
    INTEGERS_FIELD_NUMBER: _ClassVar[int]
    TEXTS_FIELD_NUMBER: _ClassVar[int]
    integers: _containers.RepeatedScalarFieldContainer[int]
    texts: _containers.RepeatedScalarFieldContainer[str]
    def __init__(self, integers: _Optional[_Iterable[int]] = ..., texts: _Optional[_Iterable[str]] = ...) -> None: ...

class NodeValues(_message.Message):
    __slots__ = ("nodes", "values")
    NODES_FIELD_NUMBER: _ClassVar[int]
    VALUES_FIELD_NUMBER: _ClassVar[int]
    nodes: NodeIds
    values: _containers.RepeatedScalarFieldContainer[float]
    def __init__(self, nodes: _Optional[_Union[NodeIds, _Mapping]] = ..., values: _Optional[_Iterable[float]] = ...) -> None: ...

class NodeGroups(_message.Message):
    __slots__ = ("nodes", "groups")
    NODES_FIELD_NUMBER: _ClassVar[int]
    GROUPS_FIELD_NUMBER: _ClassVar[int]
    nodes: NodeIds
    groups: _containers.RepeatedScalarFieldContainer[int]
    def __init__(self, nodes: _Optional[_Union[NodeIds, _Mapping]] = ..., groups: _Optional[_Iterable[int]] = ...) -> None: ...

class NodePairs(_message.Message):
    __slots__ = ("sources", "targets")
    SOURCES_FIELD_NUMBER: _ClassVar[int]
    TARGETS_FIELD_NUMBER: _ClassVar[int]
    sources: NodeIds
    targets: NodeIds
    def __init__(self, sources: _Optional[_Union[NodeIds, _Mapping]] = ..., targets: _Optional[_Union[NodeIds, _Mapping]] = ...) -> None: ...

class RegionPairs(_message.Message):
    __slots__ = ("regions", "sources", "targets")
    REGIONS_FIELD_NUMBER: _ClassVar[int]
    SOURCES_FIELD_NUMBER: _ClassVar[int]
    TARGETS_FIELD_NUMBER: _ClassVar[int]
    regions: NodeGroups
    sources: _containers.RepeatedScalarFieldContainer[int]
    targets: _containers.RepeatedScalarFieldContainer[int]
    def __init__(self, regions: _Optional[_Union[NodeGroups, _Mapping]] = ..., sources: _Optional[_Iterable[int]] = ..., targets: _Optional[_Iterable[int]] = ...) -> None: ...

class Edges(_message.Message):
    __slots__ = ("sources", "targets", "weights", "nodes")
    SOURCES_FIELD_NUMBER: _ClassVar[int]
    TARGETS_FIELD_NUMBER: _ClassVar[int]
    WEIGHTS_FIELD_NUMBER: _ClassVar[int]
    NODES_FIELD_NUMBER: _ClassVar[int]
    sources: NodeIds
    targets: NodeIds
    weights: _containers.RepeatedScalarFieldContainer[float]
    nodes: NodeIds
    def __init__(self, sources: _Optional[_Union[NodeIds, _Mapping]] = ..., targets: _Optional[_Union[NodeIds, _Mapping]] = ..., weights: _Optional[_Iterable[float]] = ..., nodes: _Optional[_Union[NodeIds, _Mapping]] = ...) -> None: ...

class Column(_message.Message):
    __slots__ = ("name", "integers", "numbers", "texts", "missing_rows", "stands_for")
    NAME_FIELD_NUMBER: _ClassVar[int]
    INTEGERS_FIELD_NUMBER: _ClassVar[int]
    NUMBERS_FIELD_NUMBER: _ClassVar[int]
    TEXTS_FIELD_NUMBER: _ClassVar[int]
    MISSING_ROWS_FIELD_NUMBER: _ClassVar[int]
    STANDS_FOR_FIELD_NUMBER: _ClassVar[int]
    name: str
    integers: _containers.RepeatedScalarFieldContainer[int]
    numbers: _containers.RepeatedScalarFieldContainer[float]
    texts: _containers.RepeatedScalarFieldContainer[str]
    missing_rows: _containers.RepeatedScalarFieldContainer[int]
    stands_for: str
    def __init__(self, name: _Optional[str] = ..., integers: _Optional[_Iterable[int]] = ..., numbers: _Optional[_Iterable[float]] = ..., texts: _Optional[_Iterable[str]] = ..., missing_rows: _Optional[_Iterable[int]] = ..., stands_for: _Optional[str] = ...) -> None: ...

class Table(_message.Message):
    __slots__ = ("columns",)
    COLUMNS_FIELD_NUMBER: _ClassVar[int]
    columns: _containers.RepeatedCompositeFieldContainer[Column]
    def __init__(self, columns: _Optional[_Iterable[_Union[Column, _Mapping]]] = ...) -> None: ...

class AttributedEdges(_message.Message):
    __slots__ = ("edges", "attributes", "keys")
    EDGES_FIELD_NUMBER: _ClassVar[int]
    ATTRIBUTES_FIELD_NUMBER: _ClassVar[int]
    KEYS_FIELD_NUMBER: _ClassVar[int]
    edges: Edges
    attributes: _containers.RepeatedCompositeFieldContainer[Column]
    keys: NodeIds
    def __init__(self, edges: _Optional[_Union[Edges, _Mapping]] = ..., attributes: _Optional[_Iterable[_Union[Column, _Mapping]]] = ..., keys: _Optional[_Union[NodeIds, _Mapping]] = ...) -> None: ...

class ReadOptions(_message.Message):
    __slots__ = ("format", "weights", "weight_column", "duplicates", "source_column", "target_column", "encoding", "header", "decimal", "sheet", "allow_negative", "shorts", "neighbours", "average_of", "nodata", "edge_id_column")
    FORMAT_FIELD_NUMBER: _ClassVar[int]
    WEIGHTS_FIELD_NUMBER: _ClassVar[int]
    WEIGHT_COLUMN_FIELD_NUMBER: _ClassVar[int]
    DUPLICATES_FIELD_NUMBER: _ClassVar[int]
    SOURCE_COLUMN_FIELD_NUMBER: _ClassVar[int]
    TARGET_COLUMN_FIELD_NUMBER: _ClassVar[int]
    ENCODING_FIELD_NUMBER: _ClassVar[int]
    HEADER_FIELD_NUMBER: _ClassVar[int]
    DECIMAL_FIELD_NUMBER: _ClassVar[int]
    SHEET_FIELD_NUMBER: _ClassVar[int]
    ALLOW_NEGATIVE_FIELD_NUMBER: _ClassVar[int]
    SHORTS_FIELD_NUMBER: _ClassVar[int]
    NEIGHBOURS_FIELD_NUMBER: _ClassVar[int]
    AVERAGE_OF_FIELD_NUMBER: _ClassVar[int]
    NODATA_FIELD_NUMBER: _ClassVar[int]
    EDGE_ID_COLUMN_FIELD_NUMBER: _ClassVar[int]
    format: str
    weights: Weights
    weight_column: str
    duplicates: Duplicates
    source_column: str
    target_column: str
    encoding: str
    header: bool
    decimal: str
    sheet: str
    allow_negative: bool
    shorts: Shorts
    neighbours: int
    average_of: Weights
    nodata: float
    edge_id_column: str
    def __init__(self, format: _Optional[str] = ..., weights: _Optional[_Union[Weights, str]] = ..., weight_column: _Optional[str] = ..., duplicates: _Optional[_Union[Duplicates, str]] = ..., source_column: _Optional[str] = ..., target_column: _Optional[str] = ..., encoding: _Optional[str] = ..., header: bool = ..., decimal: _Optional[str] = ..., sheet: _Optional[str] = ..., allow_negative: bool = ..., shorts: _Optional[_Union[Shorts, _Mapping]] = ..., neighbours: _Optional[int] = ..., average_of: _Optional[_Union[Weights, str]] = ..., nodata: _Optional[float] = ..., edge_id_column: _Optional[str] = ...) -> None: ...

class SideFile(_message.Message):
    __slots__ = ("filename", "data")
    FILENAME_FIELD_NUMBER: _ClassVar[int]
    DATA_FIELD_NUMBER: _ClassVar[int]
    filename: str
    data: bytes
    def __init__(self, filename: _Optional[str] = ..., data: _Optional[bytes] = ...) -> None: ...

class NodeAttributes(_message.Message):
    __slots__ = ("unused", "numbered")
    UNUSED_FIELD_NUMBER: _ClassVar[int]
    NUMBERED_FIELD_NUMBER: _ClassVar[int]
    unused: _containers.RepeatedScalarFieldContainer[str]
    numbered: bool
    def __init__(self, unused: _Optional[_Iterable[str]] = ..., numbered: bool = ...) -> None: ...

class Shorts(_message.Message):
    __slots__ = ("groups", "data", "filename", "side_files")
    GROUPS_FIELD_NUMBER: _ClassVar[int]
    DATA_FIELD_NUMBER: _ClassVar[int]
    FILENAME_FIELD_NUMBER: _ClassVar[int]
    SIDE_FILES_FIELD_NUMBER: _ClassVar[int]
    groups: NodeGroups
    data: bytes
    filename: str
    side_files: _containers.RepeatedCompositeFieldContainer[SideFile]
    def __init__(self, groups: _Optional[_Union[NodeGroups, _Mapping]] = ..., data: _Optional[bytes] = ..., filename: _Optional[str] = ..., side_files: _Optional[_Iterable[_Union[SideFile, _Mapping]]] = ...) -> None: ...

class Raster(_message.Message):
    __slots__ = ("rows", "columns", "transform", "crs")
    ROWS_FIELD_NUMBER: _ClassVar[int]
    COLUMNS_FIELD_NUMBER: _ClassVar[int]
    TRANSFORM_FIELD_NUMBER: _ClassVar[int]
    CRS_FIELD_NUMBER: _ClassVar[int]
    rows: int
    columns: int
    transform: _containers.RepeatedScalarFieldContainer[float]
    crs: str
    def __init__(self, rows: _Optional[int] = ..., columns: _Optional[int] = ..., transform: _Optional[_Iterable[float]] = ..., crs: _Optional[str] = ...) -> None: ...

class GraphRef(_message.Message):
    __slots__ = ("name", "edges", "generator", "what_if", "version", "options")
    NAME_FIELD_NUMBER: _ClassVar[int]
    EDGES_FIELD_NUMBER: _ClassVar[int]
    GENERATOR_FIELD_NUMBER: _ClassVar[int]
    WHAT_IF_FIELD_NUMBER: _ClassVar[int]
    VERSION_FIELD_NUMBER: _ClassVar[int]
    OPTIONS_FIELD_NUMBER: _ClassVar[int]
    name: str
    edges: Edges
    generator: str
    what_if: WhatIf
    version: str
    options: ReadOptions
    def __init__(self, name: _Optional[str] = ..., edges: _Optional[_Union[Edges, _Mapping]] = ..., generator: _Optional[str] = ..., what_if: _Optional[_Union[WhatIf, _Mapping]] = ..., version: _Optional[str] = ..., options: _Optional[_Union[ReadOptions, _Mapping]] = ...) -> None: ...

class WhatIf(_message.Message):
    __slots__ = ("graph", "changes")
    GRAPH_FIELD_NUMBER: _ClassVar[int]
    CHANGES_FIELD_NUMBER: _ClassVar[int]
    graph: GraphRef
    changes: _containers.RepeatedCompositeFieldContainer[Changes]
    def __init__(self, graph: _Optional[_Union[GraphRef, _Mapping]] = ..., changes: _Optional[_Iterable[_Union[Changes, _Mapping]]] = ...) -> None: ...

class Changes(_message.Message):
    __slots__ = ("add", "add_ids", "remove", "reweight", "weights", "allow_negative", "add_table")
    ADD_FIELD_NUMBER: _ClassVar[int]
    ADD_IDS_FIELD_NUMBER: _ClassVar[int]
    REMOVE_FIELD_NUMBER: _ClassVar[int]
    REWEIGHT_FIELD_NUMBER: _ClassVar[int]
    WEIGHTS_FIELD_NUMBER: _ClassVar[int]
    ALLOW_NEGATIVE_FIELD_NUMBER: _ClassVar[int]
    ADD_TABLE_FIELD_NUMBER: _ClassVar[int]
    add: Edges
    add_ids: NodeIds
    remove: _containers.RepeatedCompositeFieldContainer[EdgeNames]
    reweight: _containers.RepeatedCompositeFieldContainer[EdgeNames]
    weights: _containers.RepeatedScalarFieldContainer[float]
    allow_negative: bool
    add_table: Table
    def __init__(self, add: _Optional[_Union[Edges, _Mapping]] = ..., add_ids: _Optional[_Union[NodeIds, _Mapping]] = ..., remove: _Optional[_Iterable[_Union[EdgeNames, _Mapping]]] = ..., reweight: _Optional[_Iterable[_Union[EdgeNames, _Mapping]]] = ..., weights: _Optional[_Iterable[float]] = ..., allow_negative: bool = ..., add_table: _Optional[_Union[Table, _Mapping]] = ...) -> None: ...

class EdgeNames(_message.Message):
    __slots__ = ("ids", "pairs")
    IDS_FIELD_NUMBER: _ClassVar[int]
    PAIRS_FIELD_NUMBER: _ClassVar[int]
    ids: NodeIds
    pairs: NodePairs
    def __init__(self, ids: _Optional[_Union[NodeIds, _Mapping]] = ..., pairs: _Optional[_Union[NodePairs, _Mapping]] = ...) -> None: ...

class GraphInfo(_message.Message):
    __slots__ = ("name", "version", "node_count", "edge_count", "component_count", "largest_component", "min_degree", "max_degree", "mean_degree", "bytes", "text_ids", "weights", "notes", "source_column", "target_column", "weight_column", "literal_ids", "has_circuit", "has_limits", "raster", "has_edge_ids", "edge_id_column", "allows_negative")
    NAME_FIELD_NUMBER: _ClassVar[int]
    VERSION_FIELD_NUMBER: _ClassVar[int]
    NODE_COUNT_FIELD_NUMBER: _ClassVar[int]
    EDGE_COUNT_FIELD_NUMBER: _ClassVar[int]
    COMPONENT_COUNT_FIELD_NUMBER: _ClassVar[int]
    LARGEST_COMPONENT_FIELD_NUMBER: _ClassVar[int]
    MIN_DEGREE_FIELD_NUMBER: _ClassVar[int]
    MAX_DEGREE_FIELD_NUMBER: _ClassVar[int]
    MEAN_DEGREE_FIELD_NUMBER: _ClassVar[int]
    BYTES_FIELD_NUMBER: _ClassVar[int]
    TEXT_IDS_FIELD_NUMBER: _ClassVar[int]
    WEIGHTS_FIELD_NUMBER: _ClassVar[int]
    NOTES_FIELD_NUMBER: _ClassVar[int]
    SOURCE_COLUMN_FIELD_NUMBER: _ClassVar[int]
    TARGET_COLUMN_FIELD_NUMBER: _ClassVar[int]
    WEIGHT_COLUMN_FIELD_NUMBER: _ClassVar[int]
    LITERAL_IDS_FIELD_NUMBER: _ClassVar[int]
    HAS_CIRCUIT_FIELD_NUMBER: _ClassVar[int]
    HAS_LIMITS_FIELD_NUMBER: _ClassVar[int]
    RASTER_FIELD_NUMBER: _ClassVar[int]
    HAS_EDGE_IDS_FIELD_NUMBER: _ClassVar[int]
    EDGE_ID_COLUMN_FIELD_NUMBER: _ClassVar[int]
    ALLOWS_NEGATIVE_FIELD_NUMBER: _ClassVar[int]
    name: str
    version: str
    node_count: int
    edge_count: int
    component_count: int
    largest_component: int
    min_degree: int
    max_degree: int
    mean_degree: float
    bytes: int
    text_ids: bool
    weights: Weights
    notes: _containers.RepeatedScalarFieldContainer[str]
    source_column: str
    target_column: str
    weight_column: str
    literal_ids: bool
    has_circuit: bool
    has_limits: bool
    raster: Raster
    has_edge_ids: bool
    edge_id_column: str
    allows_negative: bool
    def __init__(self, name: _Optional[str] = ..., version: _Optional[str] = ..., node_count: _Optional[int] = ..., edge_count: _Optional[int] = ..., component_count: _Optional[int] = ..., largest_component: _Optional[int] = ..., min_degree: _Optional[int] = ..., max_degree: _Optional[int] = ..., mean_degree: _Optional[float] = ..., bytes: _Optional[int] = ..., text_ids: bool = ..., weights: _Optional[_Union[Weights, str]] = ..., notes: _Optional[_Iterable[str]] = ..., source_column: _Optional[str] = ..., target_column: _Optional[str] = ..., weight_column: _Optional[str] = ..., literal_ids: bool = ..., has_circuit: bool = ..., has_limits: bool = ..., raster: _Optional[_Union[Raster, _Mapping]] = ..., has_edge_ids: bool = ..., edge_id_column: _Optional[str] = ..., allows_negative: bool = ...) -> None: ...

class UploadHeader(_message.Message):
    __slots__ = ("name", "options", "filename", "size", "literal_ids", "side_files", "node_attributes")
    NAME_FIELD_NUMBER: _ClassVar[int]
    OPTIONS_FIELD_NUMBER: _ClassVar[int]
    FILENAME_FIELD_NUMBER: _ClassVar[int]
    SIZE_FIELD_NUMBER: _ClassVar[int]
    LITERAL_IDS_FIELD_NUMBER: _ClassVar[int]
    SIDE_FILES_FIELD_NUMBER: _ClassVar[int]
    NODE_ATTRIBUTES_FIELD_NUMBER: _ClassVar[int]
    name: str
    options: ReadOptions
    filename: str
    size: int
    literal_ids: bool
    side_files: _containers.RepeatedCompositeFieldContainer[SideFile]
    node_attributes: NodeAttributes
    def __init__(self, name: _Optional[str] = ..., options: _Optional[_Union[ReadOptions, _Mapping]] = ..., filename: _Optional[str] = ..., size: _Optional[int] = ..., literal_ids: bool = ..., side_files: _Optional[_Iterable[_Union[SideFile, _Mapping]]] = ..., node_attributes: _Optional[_Union[NodeAttributes, _Mapping]] = ...) -> None: ...

class UploadGraphRequest(_message.Message):
    __slots__ = ("header", "edges", "data", "table", "attributed_edges", "notes")
    HEADER_FIELD_NUMBER: _ClassVar[int]
    EDGES_FIELD_NUMBER: _ClassVar[int]
    DATA_FIELD_NUMBER: _ClassVar[int]
    TABLE_FIELD_NUMBER: _ClassVar[int]
    ATTRIBUTED_EDGES_FIELD_NUMBER: _ClassVar[int]
    NOTES_FIELD_NUMBER: _ClassVar[int]
    header: UploadHeader
    edges: Edges
    data: bytes
    table: Table
    attributed_edges: AttributedEdges
    notes: _containers.RepeatedScalarFieldContainer[str]
    def __init__(self, header: _Optional[_Union[UploadHeader, _Mapping]] = ..., edges: _Optional[_Union[Edges, _Mapping]] = ..., data: _Optional[bytes] = ..., table: _Optional[_Union[Table, _Mapping]] = ..., attributed_edges: _Optional[_Union[AttributedEdges, _Mapping]] = ..., notes: _Optional[_Iterable[str]] = ...) -> None: ...

class UploadGraphResponse(_message.Message):
    __slots__ = ("graph",)
    GRAPH_FIELD_NUMBER: _ClassVar[int]
    graph: GraphInfo
    def __init__(self, graph: _Optional[_Union[GraphInfo, _Mapping]] = ...) -> None: ...

class LoadGraphRequest(_message.Message):
    __slots__ = ("name", "path", "generator", "options")
    NAME_FIELD_NUMBER: _ClassVar[int]
    PATH_FIELD_NUMBER: _ClassVar[int]
    GENERATOR_FIELD_NUMBER: _ClassVar[int]
    OPTIONS_FIELD_NUMBER: _ClassVar[int]
    name: str
    path: str
    generator: str
    options: ReadOptions
    def __init__(self, name: _Optional[str] = ..., path: _Optional[str] = ..., generator: _Optional[str] = ..., options: _Optional[_Union[ReadOptions, _Mapping]] = ...) -> None: ...

class LoadGraphResponse(_message.Message):
    __slots__ = ("graph",)
    GRAPH_FIELD_NUMBER: _ClassVar[int]
    graph: GraphInfo
    def __init__(self, graph: _Optional[_Union[GraphInfo, _Mapping]] = ...) -> None: ...

class GetGraphRequest(_message.Message):
    __slots__ = ("name",)
    NAME_FIELD_NUMBER: _ClassVar[int]
    name: str
    def __init__(self, name: _Optional[str] = ...) -> None: ...

class GetGraphResponse(_message.Message):
    __slots__ = ("graph",)
    GRAPH_FIELD_NUMBER: _ClassVar[int]
    graph: GraphInfo
    def __init__(self, graph: _Optional[_Union[GraphInfo, _Mapping]] = ...) -> None: ...

class ListGraphsRequest(_message.Message):
    __slots__ = ("page_token",)
    PAGE_TOKEN_FIELD_NUMBER: _ClassVar[int]
    page_token: str
    def __init__(self, page_token: _Optional[str] = ...) -> None: ...

class ListGraphsResponse(_message.Message):
    __slots__ = ("graphs", "next_page_token", "damaged")
    GRAPHS_FIELD_NUMBER: _ClassVar[int]
    NEXT_PAGE_TOKEN_FIELD_NUMBER: _ClassVar[int]
    DAMAGED_FIELD_NUMBER: _ClassVar[int]
    graphs: _containers.RepeatedCompositeFieldContainer[GraphInfo]
    next_page_token: str
    damaged: _containers.RepeatedScalarFieldContainer[str]
    def __init__(self, graphs: _Optional[_Iterable[_Union[GraphInfo, _Mapping]]] = ..., next_page_token: _Optional[str] = ..., damaged: _Optional[_Iterable[str]] = ...) -> None: ...

class DeleteGraphRequest(_message.Message):
    __slots__ = ("name",)
    NAME_FIELD_NUMBER: _ClassVar[int]
    name: str
    def __init__(self, name: _Optional[str] = ...) -> None: ...

class DeleteGraphResponse(_message.Message):
    __slots__ = ()
    def __init__(self) -> None: ...

class EditGraphRequest(_message.Message):
    __slots__ = ("name", "version", "changes", "new_name")
    NAME_FIELD_NUMBER: _ClassVar[int]
    VERSION_FIELD_NUMBER: _ClassVar[int]
    CHANGES_FIELD_NUMBER: _ClassVar[int]
    NEW_NAME_FIELD_NUMBER: _ClassVar[int]
    name: str
    version: str
    changes: Changes
    new_name: str
    def __init__(self, name: _Optional[str] = ..., version: _Optional[str] = ..., changes: _Optional[_Union[Changes, _Mapping]] = ..., new_name: _Optional[str] = ...) -> None: ...

class EditGraphResponse(_message.Message):
    __slots__ = ("graph", "notes")
    GRAPH_FIELD_NUMBER: _ClassVar[int]
    NOTES_FIELD_NUMBER: _ClassVar[int]
    graph: GraphInfo
    notes: _containers.RepeatedScalarFieldContainer[str]
    def __init__(self, graph: _Optional[_Union[GraphInfo, _Mapping]] = ..., notes: _Optional[_Iterable[str]] = ...) -> None: ...

class DescribeGraphRequest(_message.Message):
    __slots__ = ("graph", "include_circuit")
    GRAPH_FIELD_NUMBER: _ClassVar[int]
    INCLUDE_CIRCUIT_FIELD_NUMBER: _ClassVar[int]
    graph: GraphRef
    include_circuit: bool
    def __init__(self, graph: _Optional[_Union[GraphRef, _Mapping]] = ..., include_circuit: bool = ...) -> None: ...

class DescribeGraphResponse(_message.Message):
    __slots__ = ("info", "injections", "fixed", "leaks", "limits")
    INFO_FIELD_NUMBER: _ClassVar[int]
    INJECTIONS_FIELD_NUMBER: _ClassVar[int]
    FIXED_FIELD_NUMBER: _ClassVar[int]
    LEAKS_FIELD_NUMBER: _ClassVar[int]
    LIMITS_FIELD_NUMBER: _ClassVar[int]
    info: GraphInfo
    injections: NodeValues
    fixed: NodeValues
    leaks: NodeValues
    limits: EdgeValues
    def __init__(self, info: _Optional[_Union[GraphInfo, _Mapping]] = ..., injections: _Optional[_Union[NodeValues, _Mapping]] = ..., fixed: _Optional[_Union[NodeValues, _Mapping]] = ..., leaks: _Optional[_Union[NodeValues, _Mapping]] = ..., limits: _Optional[_Union[EdgeValues, _Mapping]] = ...) -> None: ...

class ExportGraphRequest(_message.Message):
    __slots__ = ("graph", "include_edges", "include_edge_ids")
    GRAPH_FIELD_NUMBER: _ClassVar[int]
    INCLUDE_EDGES_FIELD_NUMBER: _ClassVar[int]
    INCLUDE_EDGE_IDS_FIELD_NUMBER: _ClassVar[int]
    graph: GraphRef
    include_edges: bool
    include_edge_ids: bool
    def __init__(self, graph: _Optional[_Union[GraphRef, _Mapping]] = ..., include_edges: bool = ..., include_edge_ids: bool = ...) -> None: ...

class ExportGraphResponse(_message.Message):
    __slots__ = ("nodes", "edges", "edge_ids")
    NODES_FIELD_NUMBER: _ClassVar[int]
    EDGES_FIELD_NUMBER: _ClassVar[int]
    EDGE_IDS_FIELD_NUMBER: _ClassVar[int]
    nodes: NodeIds
    edges: Edges
    edge_ids: NodeIds
    def __init__(self, nodes: _Optional[_Union[NodeIds, _Mapping]] = ..., edges: _Optional[_Union[Edges, _Mapping]] = ..., edge_ids: _Optional[_Union[NodeIds, _Mapping]] = ...) -> None: ...

class Circuit(_message.Message):
    __slots__ = ("injections", "fixed", "leaks", "balance", "keep_phase_shifts")
    INJECTIONS_FIELD_NUMBER: _ClassVar[int]
    FIXED_FIELD_NUMBER: _ClassVar[int]
    LEAKS_FIELD_NUMBER: _ClassVar[int]
    BALANCE_FIELD_NUMBER: _ClassVar[int]
    KEEP_PHASE_SHIFTS_FIELD_NUMBER: _ClassVar[int]
    injections: NodeValues
    fixed: NodeValues
    leaks: NodeValues
    balance: bool
    keep_phase_shifts: bool
    def __init__(self, injections: _Optional[_Union[NodeValues, _Mapping]] = ..., fixed: _Optional[_Union[NodeValues, _Mapping]] = ..., leaks: _Optional[_Union[NodeValues, _Mapping]] = ..., balance: bool = ..., keep_phase_shifts: bool = ...) -> None: ...

class SolverOptions(_message.Message):
    __slots__ = ("method", "tolerance", "max_iterations", "iterations", "average", "certify", "initial")
    METHOD_FIELD_NUMBER: _ClassVar[int]
    TOLERANCE_FIELD_NUMBER: _ClassVar[int]
    MAX_ITERATIONS_FIELD_NUMBER: _ClassVar[int]
    ITERATIONS_FIELD_NUMBER: _ClassVar[int]
    AVERAGE_FIELD_NUMBER: _ClassVar[int]
    CERTIFY_FIELD_NUMBER: _ClassVar[int]
    INITIAL_FIELD_NUMBER: _ClassVar[int]
    method: Method
    tolerance: float
    max_iterations: int
    iterations: int
    average: bool
    certify: bool
    initial: NodeValues
    def __init__(self, method: _Optional[_Union[Method, str]] = ..., tolerance: _Optional[float] = ..., max_iterations: _Optional[int] = ..., iterations: _Optional[int] = ..., average: bool = ..., certify: bool = ..., initial: _Optional[_Union[NodeValues, _Mapping]] = ...) -> None: ...

class Diagnostics(_message.Message):
    __slots__ = ("status", "converged", "method", "iterations", "relative_residual", "error_bound", "residual_history", "history_iterations", "convergence_rate", "energy", "levels", "setup_seconds", "solve_seconds", "notes", "voltage_error", "exact")
    STATUS_FIELD_NUMBER: _ClassVar[int]
    CONVERGED_FIELD_NUMBER: _ClassVar[int]
    METHOD_FIELD_NUMBER: _ClassVar[int]
    ITERATIONS_FIELD_NUMBER: _ClassVar[int]
    RELATIVE_RESIDUAL_FIELD_NUMBER: _ClassVar[int]
    ERROR_BOUND_FIELD_NUMBER: _ClassVar[int]
    RESIDUAL_HISTORY_FIELD_NUMBER: _ClassVar[int]
    HISTORY_ITERATIONS_FIELD_NUMBER: _ClassVar[int]
    CONVERGENCE_RATE_FIELD_NUMBER: _ClassVar[int]
    ENERGY_FIELD_NUMBER: _ClassVar[int]
    LEVELS_FIELD_NUMBER: _ClassVar[int]
    SETUP_SECONDS_FIELD_NUMBER: _ClassVar[int]
    SOLVE_SECONDS_FIELD_NUMBER: _ClassVar[int]
    NOTES_FIELD_NUMBER: _ClassVar[int]
    VOLTAGE_ERROR_FIELD_NUMBER: _ClassVar[int]
    EXACT_FIELD_NUMBER: _ClassVar[int]
    status: Status
    converged: bool
    method: Method
    iterations: int
    relative_residual: float
    error_bound: float
    residual_history: _containers.RepeatedScalarFieldContainer[float]
    history_iterations: _containers.RepeatedScalarFieldContainer[int]
    convergence_rate: float
    energy: float
    levels: int
    setup_seconds: float
    solve_seconds: float
    notes: _containers.RepeatedScalarFieldContainer[str]
    voltage_error: float
    exact: bool
    def __init__(self, status: _Optional[_Union[Status, str]] = ..., converged: bool = ..., method: _Optional[_Union[Method, str]] = ..., iterations: _Optional[int] = ..., relative_residual: _Optional[float] = ..., error_bound: _Optional[float] = ..., residual_history: _Optional[_Iterable[float]] = ..., history_iterations: _Optional[_Iterable[int]] = ..., convergence_rate: _Optional[float] = ..., energy: _Optional[float] = ..., levels: _Optional[int] = ..., setup_seconds: _Optional[float] = ..., solve_seconds: _Optional[float] = ..., notes: _Optional[_Iterable[str]] = ..., voltage_error: _Optional[float] = ..., exact: bool = ...) -> None: ...

class Progress(_message.Message):
    __slots__ = ("stage", "done", "total", "relative_residual", "seconds_left", "estimated_seconds")
    STAGE_FIELD_NUMBER: _ClassVar[int]
    DONE_FIELD_NUMBER: _ClassVar[int]
    TOTAL_FIELD_NUMBER: _ClassVar[int]
    RELATIVE_RESIDUAL_FIELD_NUMBER: _ClassVar[int]
    SECONDS_LEFT_FIELD_NUMBER: _ClassVar[int]
    ESTIMATED_SECONDS_FIELD_NUMBER: _ClassVar[int]
    stage: str
    done: int
    total: int
    relative_residual: float
    seconds_left: float
    estimated_seconds: float
    def __init__(self, stage: _Optional[str] = ..., done: _Optional[int] = ..., total: _Optional[int] = ..., relative_residual: _Optional[float] = ..., seconds_left: _Optional[float] = ..., estimated_seconds: _Optional[float] = ...) -> None: ...

class SolveVoltageRequest(_message.Message):
    __slots__ = ("graph", "circuit", "options", "nodes", "omit_ids", "work_limit")
    GRAPH_FIELD_NUMBER: _ClassVar[int]
    CIRCUIT_FIELD_NUMBER: _ClassVar[int]
    OPTIONS_FIELD_NUMBER: _ClassVar[int]
    NODES_FIELD_NUMBER: _ClassVar[int]
    OMIT_IDS_FIELD_NUMBER: _ClassVar[int]
    WORK_LIMIT_FIELD_NUMBER: _ClassVar[int]
    graph: GraphRef
    circuit: Circuit
    options: SolverOptions
    nodes: NodeIds
    omit_ids: bool
    work_limit: float
    def __init__(self, graph: _Optional[_Union[GraphRef, _Mapping]] = ..., circuit: _Optional[_Union[Circuit, _Mapping]] = ..., options: _Optional[_Union[SolverOptions, _Mapping]] = ..., nodes: _Optional[_Union[NodeIds, _Mapping]] = ..., omit_ids: bool = ..., work_limit: _Optional[float] = ...) -> None: ...

class VoltageChunk(_message.Message):
    __slots__ = ("nodes", "voltages")
    NODES_FIELD_NUMBER: _ClassVar[int]
    VOLTAGES_FIELD_NUMBER: _ClassVar[int]
    nodes: NodeIds
    voltages: _containers.RepeatedScalarFieldContainer[float]
    def __init__(self, nodes: _Optional[_Union[NodeIds, _Mapping]] = ..., voltages: _Optional[_Iterable[float]] = ...) -> None: ...

class SolveVoltageResponse(_message.Message):
    __slots__ = ("progress", "chunk", "diagnostics")
    PROGRESS_FIELD_NUMBER: _ClassVar[int]
    CHUNK_FIELD_NUMBER: _ClassVar[int]
    DIAGNOSTICS_FIELD_NUMBER: _ClassVar[int]
    progress: Progress
    chunk: VoltageChunk
    diagnostics: Diagnostics
    def __init__(self, progress: _Optional[_Union[Progress, _Mapping]] = ..., chunk: _Optional[_Union[VoltageChunk, _Mapping]] = ..., diagnostics: _Optional[_Union[Diagnostics, _Mapping]] = ...) -> None: ...

class SolveFlowRequest(_message.Message):
    __slots__ = ("graph", "circuit", "options", "edges", "omit_ids", "work_limit", "include_edge_ids")
    GRAPH_FIELD_NUMBER: _ClassVar[int]
    CIRCUIT_FIELD_NUMBER: _ClassVar[int]
    OPTIONS_FIELD_NUMBER: _ClassVar[int]
    EDGES_FIELD_NUMBER: _ClassVar[int]
    OMIT_IDS_FIELD_NUMBER: _ClassVar[int]
    WORK_LIMIT_FIELD_NUMBER: _ClassVar[int]
    INCLUDE_EDGE_IDS_FIELD_NUMBER: _ClassVar[int]
    graph: GraphRef
    circuit: Circuit
    options: SolverOptions
    edges: NodePairs
    omit_ids: bool
    work_limit: float
    include_edge_ids: bool
    def __init__(self, graph: _Optional[_Union[GraphRef, _Mapping]] = ..., circuit: _Optional[_Union[Circuit, _Mapping]] = ..., options: _Optional[_Union[SolverOptions, _Mapping]] = ..., edges: _Optional[_Union[NodePairs, _Mapping]] = ..., omit_ids: bool = ..., work_limit: _Optional[float] = ..., include_edge_ids: bool = ...) -> None: ...

class FlowChunk(_message.Message):
    __slots__ = ("sources", "targets", "flows", "edge_ids")
    SOURCES_FIELD_NUMBER: _ClassVar[int]
    TARGETS_FIELD_NUMBER: _ClassVar[int]
    FLOWS_FIELD_NUMBER: _ClassVar[int]
    EDGE_IDS_FIELD_NUMBER: _ClassVar[int]
    sources: NodeIds
    targets: NodeIds
    flows: _containers.RepeatedScalarFieldContainer[float]
    edge_ids: NodeIds
    def __init__(self, sources: _Optional[_Union[NodeIds, _Mapping]] = ..., targets: _Optional[_Union[NodeIds, _Mapping]] = ..., flows: _Optional[_Iterable[float]] = ..., edge_ids: _Optional[_Union[NodeIds, _Mapping]] = ...) -> None: ...

class SolveFlowResponse(_message.Message):
    __slots__ = ("progress", "chunk", "diagnostics")
    PROGRESS_FIELD_NUMBER: _ClassVar[int]
    CHUNK_FIELD_NUMBER: _ClassVar[int]
    DIAGNOSTICS_FIELD_NUMBER: _ClassVar[int]
    progress: Progress
    chunk: FlowChunk
    diagnostics: Diagnostics
    def __init__(self, progress: _Optional[_Union[Progress, _Mapping]] = ..., chunk: _Optional[_Union[FlowChunk, _Mapping]] = ..., diagnostics: _Optional[_Union[Diagnostics, _Mapping]] = ...) -> None: ...

class SolveResistanceRequest(_message.Message):
    __slots__ = ("graph", "pairs", "among", "regions", "region_pairs", "options", "omit_ids", "work_limit")
    GRAPH_FIELD_NUMBER: _ClassVar[int]
    PAIRS_FIELD_NUMBER: _ClassVar[int]
    AMONG_FIELD_NUMBER: _ClassVar[int]
    REGIONS_FIELD_NUMBER: _ClassVar[int]
    REGION_PAIRS_FIELD_NUMBER: _ClassVar[int]
    OPTIONS_FIELD_NUMBER: _ClassVar[int]
    OMIT_IDS_FIELD_NUMBER: _ClassVar[int]
    WORK_LIMIT_FIELD_NUMBER: _ClassVar[int]
    graph: GraphRef
    pairs: NodePairs
    among: NodeIds
    regions: NodeGroups
    region_pairs: RegionPairs
    options: SolverOptions
    omit_ids: bool
    work_limit: float
    def __init__(self, graph: _Optional[_Union[GraphRef, _Mapping]] = ..., pairs: _Optional[_Union[NodePairs, _Mapping]] = ..., among: _Optional[_Union[NodeIds, _Mapping]] = ..., regions: _Optional[_Union[NodeGroups, _Mapping]] = ..., region_pairs: _Optional[_Union[RegionPairs, _Mapping]] = ..., options: _Optional[_Union[SolverOptions, _Mapping]] = ..., omit_ids: bool = ..., work_limit: _Optional[float] = ...) -> None: ...

class ResistanceChunk(_message.Message):
    __slots__ = ("sources", "targets", "resistances")
    SOURCES_FIELD_NUMBER: _ClassVar[int]
    TARGETS_FIELD_NUMBER: _ClassVar[int]
    RESISTANCES_FIELD_NUMBER: _ClassVar[int]
    sources: NodeIds
    targets: NodeIds
    resistances: _containers.RepeatedScalarFieldContainer[float]
    def __init__(self, sources: _Optional[_Union[NodeIds, _Mapping]] = ..., targets: _Optional[_Union[NodeIds, _Mapping]] = ..., resistances: _Optional[_Iterable[float]] = ...) -> None: ...

class SolveResistanceResponse(_message.Message):
    __slots__ = ("progress", "chunk", "diagnostics")
    PROGRESS_FIELD_NUMBER: _ClassVar[int]
    CHUNK_FIELD_NUMBER: _ClassVar[int]
    DIAGNOSTICS_FIELD_NUMBER: _ClassVar[int]
    progress: Progress
    chunk: ResistanceChunk
    diagnostics: Diagnostics
    def __init__(self, progress: _Optional[_Union[Progress, _Mapping]] = ..., chunk: _Optional[_Union[ResistanceChunk, _Mapping]] = ..., diagnostics: _Optional[_Union[Diagnostics, _Mapping]] = ...) -> None: ...

class WalkTVRequest(_message.Message):
    __slots__ = ("graph", "steps", "all_edges", "edges", "sample", "seed", "target", "work_limit")
    GRAPH_FIELD_NUMBER: _ClassVar[int]
    STEPS_FIELD_NUMBER: _ClassVar[int]
    ALL_EDGES_FIELD_NUMBER: _ClassVar[int]
    EDGES_FIELD_NUMBER: _ClassVar[int]
    SAMPLE_FIELD_NUMBER: _ClassVar[int]
    SEED_FIELD_NUMBER: _ClassVar[int]
    TARGET_FIELD_NUMBER: _ClassVar[int]
    WORK_LIMIT_FIELD_NUMBER: _ClassVar[int]
    graph: GraphRef
    steps: int
    all_edges: bool
    edges: NodePairs
    sample: int
    seed: int
    target: float
    work_limit: float
    def __init__(self, graph: _Optional[_Union[GraphRef, _Mapping]] = ..., steps: _Optional[int] = ..., all_edges: bool = ..., edges: _Optional[_Union[NodePairs, _Mapping]] = ..., sample: _Optional[int] = ..., seed: _Optional[int] = ..., target: _Optional[float] = ..., work_limit: _Optional[float] = ...) -> None: ...

class WalkCurve(_message.Message):
    __slots__ = ("distances", "edges", "bound_factors")
    DISTANCES_FIELD_NUMBER: _ClassVar[int]
    EDGES_FIELD_NUMBER: _ClassVar[int]
    BOUND_FACTORS_FIELD_NUMBER: _ClassVar[int]
    distances: _containers.RepeatedScalarFieldContainer[float]
    edges: NodePairs
    bound_factors: _containers.RepeatedScalarFieldContainer[float]
    def __init__(self, distances: _Optional[_Iterable[float]] = ..., edges: _Optional[_Union[NodePairs, _Mapping]] = ..., bound_factors: _Optional[_Iterable[float]] = ...) -> None: ...

class WalkChunk(_message.Message):
    __slots__ = ("gamma", "gamma_ave", "gamma_flow", "gamma_flow_ave")
    GAMMA_FIELD_NUMBER: _ClassVar[int]
    GAMMA_AVE_FIELD_NUMBER: _ClassVar[int]
    GAMMA_FLOW_FIELD_NUMBER: _ClassVar[int]
    GAMMA_FLOW_AVE_FIELD_NUMBER: _ClassVar[int]
    gamma: WalkCurve
    gamma_ave: WalkCurve
    gamma_flow: WalkCurve
    gamma_flow_ave: WalkCurve
    def __init__(self, gamma: _Optional[_Union[WalkCurve, _Mapping]] = ..., gamma_ave: _Optional[_Union[WalkCurve, _Mapping]] = ..., gamma_flow: _Optional[_Union[WalkCurve, _Mapping]] = ..., gamma_flow_ave: _Optional[_Union[WalkCurve, _Mapping]] = ...) -> None: ...

class WalkFit(_message.Message):
    __slots__ = ("decay", "rate", "scale", "quality", "first_step", "last_step", "forecast_steps")
    DECAY_FIELD_NUMBER: _ClassVar[int]
    RATE_FIELD_NUMBER: _ClassVar[int]
    SCALE_FIELD_NUMBER: _ClassVar[int]
    QUALITY_FIELD_NUMBER: _ClassVar[int]
    FIRST_STEP_FIELD_NUMBER: _ClassVar[int]
    LAST_STEP_FIELD_NUMBER: _ClassVar[int]
    FORECAST_STEPS_FIELD_NUMBER: _ClassVar[int]
    decay: Decay
    rate: float
    scale: float
    quality: float
    first_step: int
    last_step: int
    forecast_steps: int
    def __init__(self, decay: _Optional[_Union[Decay, str]] = ..., rate: _Optional[float] = ..., scale: _Optional[float] = ..., quality: _Optional[float] = ..., first_step: _Optional[int] = ..., last_step: _Optional[int] = ..., forecast_steps: _Optional[int] = ...) -> None: ...

class WalkSummary(_message.Message):
    __slots__ = ("exact", "measured_edge_count", "core_edge_count", "bipartite", "theorem_applies", "target", "gamma", "gamma_ave", "gamma_flow", "gamma_flow_ave", "notes")
    EXACT_FIELD_NUMBER: _ClassVar[int]
    MEASURED_EDGE_COUNT_FIELD_NUMBER: _ClassVar[int]
    CORE_EDGE_COUNT_FIELD_NUMBER: _ClassVar[int]
    BIPARTITE_FIELD_NUMBER: _ClassVar[int]
    THEOREM_APPLIES_FIELD_NUMBER: _ClassVar[int]
    TARGET_FIELD_NUMBER: _ClassVar[int]
    GAMMA_FIELD_NUMBER: _ClassVar[int]
    GAMMA_AVE_FIELD_NUMBER: _ClassVar[int]
    GAMMA_FLOW_FIELD_NUMBER: _ClassVar[int]
    GAMMA_FLOW_AVE_FIELD_NUMBER: _ClassVar[int]
    NOTES_FIELD_NUMBER: _ClassVar[int]
    exact: bool
    measured_edge_count: int
    core_edge_count: int
    bipartite: bool
    theorem_applies: bool
    target: float
    gamma: WalkFit
    gamma_ave: WalkFit
    gamma_flow: WalkFit
    gamma_flow_ave: WalkFit
    notes: _containers.RepeatedScalarFieldContainer[str]
    def __init__(self, exact: bool = ..., measured_edge_count: _Optional[int] = ..., core_edge_count: _Optional[int] = ..., bipartite: bool = ..., theorem_applies: bool = ..., target: _Optional[float] = ..., gamma: _Optional[_Union[WalkFit, _Mapping]] = ..., gamma_ave: _Optional[_Union[WalkFit, _Mapping]] = ..., gamma_flow: _Optional[_Union[WalkFit, _Mapping]] = ..., gamma_flow_ave: _Optional[_Union[WalkFit, _Mapping]] = ..., notes: _Optional[_Iterable[str]] = ...) -> None: ...

class WalkTVResponse(_message.Message):
    __slots__ = ("progress", "chunk", "summary")
    PROGRESS_FIELD_NUMBER: _ClassVar[int]
    CHUNK_FIELD_NUMBER: _ClassVar[int]
    SUMMARY_FIELD_NUMBER: _ClassVar[int]
    progress: Progress
    chunk: WalkChunk
    summary: WalkSummary
    def __init__(self, progress: _Optional[_Union[Progress, _Mapping]] = ..., chunk: _Optional[_Union[WalkChunk, _Mapping]] = ..., summary: _Optional[_Union[WalkSummary, _Mapping]] = ...) -> None: ...

class InjectionChunk(_message.Message):
    __slots__ = ("circuits",)
    CIRCUITS_FIELD_NUMBER: _ClassVar[int]
    circuits: _containers.RepeatedCompositeFieldContainer[NodeValues]
    def __init__(self, circuits: _Optional[_Iterable[_Union[NodeValues, _Mapping]]] = ...) -> None: ...

class BatchShape(_message.Message):
    __slots__ = ("row_count", "column_count")
    ROW_COUNT_FIELD_NUMBER: _ClassVar[int]
    COLUMN_COUNT_FIELD_NUMBER: _ClassVar[int]
    row_count: int
    column_count: int
    def __init__(self, row_count: _Optional[int] = ..., column_count: _Optional[int] = ...) -> None: ...

class BatchChunk(_message.Message):
    __slots__ = ("values",)
    VALUES_FIELD_NUMBER: _ClassVar[int]
    values: _containers.RepeatedScalarFieldContainer[float]
    def __init__(self, values: _Optional[_Iterable[float]] = ...) -> None: ...

class SolveVoltageBatchRequest(_message.Message):
    __slots__ = ("header", "injections")
    HEADER_FIELD_NUMBER: _ClassVar[int]
    INJECTIONS_FIELD_NUMBER: _ClassVar[int]
    header: SolveVoltageRequest
    injections: InjectionChunk
    def __init__(self, header: _Optional[_Union[SolveVoltageRequest, _Mapping]] = ..., injections: _Optional[_Union[InjectionChunk, _Mapping]] = ...) -> None: ...

class SolveVoltageBatchResponse(_message.Message):
    __slots__ = ("progress", "shape", "nodes", "chunk", "diagnostics")
    PROGRESS_FIELD_NUMBER: _ClassVar[int]
    SHAPE_FIELD_NUMBER: _ClassVar[int]
    NODES_FIELD_NUMBER: _ClassVar[int]
    CHUNK_FIELD_NUMBER: _ClassVar[int]
    DIAGNOSTICS_FIELD_NUMBER: _ClassVar[int]
    progress: Progress
    shape: BatchShape
    nodes: NodeIds
    chunk: BatchChunk
    diagnostics: Diagnostics
    def __init__(self, progress: _Optional[_Union[Progress, _Mapping]] = ..., shape: _Optional[_Union[BatchShape, _Mapping]] = ..., nodes: _Optional[_Union[NodeIds, _Mapping]] = ..., chunk: _Optional[_Union[BatchChunk, _Mapping]] = ..., diagnostics: _Optional[_Union[Diagnostics, _Mapping]] = ...) -> None: ...

class SolveFlowBatchRequest(_message.Message):
    __slots__ = ("header", "injections")
    HEADER_FIELD_NUMBER: _ClassVar[int]
    INJECTIONS_FIELD_NUMBER: _ClassVar[int]
    header: SolveFlowRequest
    injections: InjectionChunk
    def __init__(self, header: _Optional[_Union[SolveFlowRequest, _Mapping]] = ..., injections: _Optional[_Union[InjectionChunk, _Mapping]] = ...) -> None: ...

class SolveFlowBatchResponse(_message.Message):
    __slots__ = ("progress", "shape", "edges", "edge_ids", "chunk", "diagnostics")
    PROGRESS_FIELD_NUMBER: _ClassVar[int]
    SHAPE_FIELD_NUMBER: _ClassVar[int]
    EDGES_FIELD_NUMBER: _ClassVar[int]
    EDGE_IDS_FIELD_NUMBER: _ClassVar[int]
    CHUNK_FIELD_NUMBER: _ClassVar[int]
    DIAGNOSTICS_FIELD_NUMBER: _ClassVar[int]
    progress: Progress
    shape: BatchShape
    edges: NodePairs
    edge_ids: NodeIds
    chunk: BatchChunk
    diagnostics: Diagnostics
    def __init__(self, progress: _Optional[_Union[Progress, _Mapping]] = ..., shape: _Optional[_Union[BatchShape, _Mapping]] = ..., edges: _Optional[_Union[NodePairs, _Mapping]] = ..., edge_ids: _Optional[_Union[NodeIds, _Mapping]] = ..., chunk: _Optional[_Union[BatchChunk, _Mapping]] = ..., diagnostics: _Optional[_Union[Diagnostics, _Mapping]] = ...) -> None: ...

class Sampling(_message.Message):
    __slots__ = ("samples", "seed")
    SAMPLES_FIELD_NUMBER: _ClassVar[int]
    SEED_FIELD_NUMBER: _ClassVar[int]
    samples: int
    seed: int
    def __init__(self, samples: _Optional[int] = ..., seed: _Optional[int] = ...) -> None: ...

class AnalysisSummary(_message.Message):
    __slots__ = ("exact", "samples", "kirchhoff_index", "kirchhoff_standard_error")
    EXACT_FIELD_NUMBER: _ClassVar[int]
    SAMPLES_FIELD_NUMBER: _ClassVar[int]
    KIRCHHOFF_INDEX_FIELD_NUMBER: _ClassVar[int]
    KIRCHHOFF_STANDARD_ERROR_FIELD_NUMBER: _ClassVar[int]
    exact: bool
    samples: int
    kirchhoff_index: float
    kirchhoff_standard_error: float
    def __init__(self, exact: bool = ..., samples: _Optional[int] = ..., kirchhoff_index: _Optional[float] = ..., kirchhoff_standard_error: _Optional[float] = ...) -> None: ...

class EdgeResistanceRequest(_message.Message):
    __slots__ = ("graph", "sampling", "options", "work_limit", "omit_ids", "include_edge_ids")
    GRAPH_FIELD_NUMBER: _ClassVar[int]
    SAMPLING_FIELD_NUMBER: _ClassVar[int]
    OPTIONS_FIELD_NUMBER: _ClassVar[int]
    WORK_LIMIT_FIELD_NUMBER: _ClassVar[int]
    OMIT_IDS_FIELD_NUMBER: _ClassVar[int]
    INCLUDE_EDGE_IDS_FIELD_NUMBER: _ClassVar[int]
    graph: GraphRef
    sampling: Sampling
    options: SolverOptions
    work_limit: float
    omit_ids: bool
    include_edge_ids: bool
    def __init__(self, graph: _Optional[_Union[GraphRef, _Mapping]] = ..., sampling: _Optional[_Union[Sampling, _Mapping]] = ..., options: _Optional[_Union[SolverOptions, _Mapping]] = ..., work_limit: _Optional[float] = ..., omit_ids: bool = ..., include_edge_ids: bool = ...) -> None: ...

class EdgeResistanceChunk(_message.Message):
    __slots__ = ("sources", "targets", "resistances", "standard_errors", "edge_ids")
    SOURCES_FIELD_NUMBER: _ClassVar[int]
    TARGETS_FIELD_NUMBER: _ClassVar[int]
    RESISTANCES_FIELD_NUMBER: _ClassVar[int]
    STANDARD_ERRORS_FIELD_NUMBER: _ClassVar[int]
    EDGE_IDS_FIELD_NUMBER: _ClassVar[int]
    sources: NodeIds
    targets: NodeIds
    resistances: _containers.RepeatedScalarFieldContainer[float]
    standard_errors: _containers.RepeatedScalarFieldContainer[float]
    edge_ids: NodeIds
    def __init__(self, sources: _Optional[_Union[NodeIds, _Mapping]] = ..., targets: _Optional[_Union[NodeIds, _Mapping]] = ..., resistances: _Optional[_Iterable[float]] = ..., standard_errors: _Optional[_Iterable[float]] = ..., edge_ids: _Optional[_Union[NodeIds, _Mapping]] = ...) -> None: ...

class EdgeResistanceResponse(_message.Message):
    __slots__ = ("progress", "chunk", "summary", "diagnostics")
    PROGRESS_FIELD_NUMBER: _ClassVar[int]
    CHUNK_FIELD_NUMBER: _ClassVar[int]
    SUMMARY_FIELD_NUMBER: _ClassVar[int]
    DIAGNOSTICS_FIELD_NUMBER: _ClassVar[int]
    progress: Progress
    chunk: EdgeResistanceChunk
    summary: AnalysisSummary
    diagnostics: Diagnostics
    def __init__(self, progress: _Optional[_Union[Progress, _Mapping]] = ..., chunk: _Optional[_Union[EdgeResistanceChunk, _Mapping]] = ..., summary: _Optional[_Union[AnalysisSummary, _Mapping]] = ..., diagnostics: _Optional[_Union[Diagnostics, _Mapping]] = ...) -> None: ...

class CentralityRequest(_message.Message):
    __slots__ = ("graph", "measure", "sampling", "options", "work_limit", "omit_ids", "include_edge_ids")
    GRAPH_FIELD_NUMBER: _ClassVar[int]
    MEASURE_FIELD_NUMBER: _ClassVar[int]
    SAMPLING_FIELD_NUMBER: _ClassVar[int]
    OPTIONS_FIELD_NUMBER: _ClassVar[int]
    WORK_LIMIT_FIELD_NUMBER: _ClassVar[int]
    OMIT_IDS_FIELD_NUMBER: _ClassVar[int]
    INCLUDE_EDGE_IDS_FIELD_NUMBER: _ClassVar[int]
    graph: GraphRef
    measure: Measure
    sampling: Sampling
    options: SolverOptions
    work_limit: float
    omit_ids: bool
    include_edge_ids: bool
    def __init__(self, graph: _Optional[_Union[GraphRef, _Mapping]] = ..., measure: _Optional[_Union[Measure, str]] = ..., sampling: _Optional[_Union[Sampling, _Mapping]] = ..., options: _Optional[_Union[SolverOptions, _Mapping]] = ..., work_limit: _Optional[float] = ..., omit_ids: bool = ..., include_edge_ids: bool = ...) -> None: ...

class CentralityChunk(_message.Message):
    __slots__ = ("nodes", "sources", "targets", "scores", "standard_errors", "edge_ids")
    NODES_FIELD_NUMBER: _ClassVar[int]
    SOURCES_FIELD_NUMBER: _ClassVar[int]
    TARGETS_FIELD_NUMBER: _ClassVar[int]
    SCORES_FIELD_NUMBER: _ClassVar[int]
    STANDARD_ERRORS_FIELD_NUMBER: _ClassVar[int]
    EDGE_IDS_FIELD_NUMBER: _ClassVar[int]
    nodes: NodeIds
    sources: NodeIds
    targets: NodeIds
    scores: _containers.RepeatedScalarFieldContainer[float]
    standard_errors: _containers.RepeatedScalarFieldContainer[float]
    edge_ids: NodeIds
    def __init__(self, nodes: _Optional[_Union[NodeIds, _Mapping]] = ..., sources: _Optional[_Union[NodeIds, _Mapping]] = ..., targets: _Optional[_Union[NodeIds, _Mapping]] = ..., scores: _Optional[_Iterable[float]] = ..., standard_errors: _Optional[_Iterable[float]] = ..., edge_ids: _Optional[_Union[NodeIds, _Mapping]] = ...) -> None: ...

class CentralityResponse(_message.Message):
    __slots__ = ("progress", "chunk", "summary", "diagnostics")
    PROGRESS_FIELD_NUMBER: _ClassVar[int]
    CHUNK_FIELD_NUMBER: _ClassVar[int]
    SUMMARY_FIELD_NUMBER: _ClassVar[int]
    DIAGNOSTICS_FIELD_NUMBER: _ClassVar[int]
    progress: Progress
    chunk: CentralityChunk
    summary: AnalysisSummary
    diagnostics: Diagnostics
    def __init__(self, progress: _Optional[_Union[Progress, _Mapping]] = ..., chunk: _Optional[_Union[CentralityChunk, _Mapping]] = ..., summary: _Optional[_Union[AnalysisSummary, _Mapping]] = ..., diagnostics: _Optional[_Union[Diagnostics, _Mapping]] = ...) -> None: ...

class CurrentMapRequest(_message.Message):
    __slots__ = ("graph", "pairs", "among", "regions", "region_pairs", "circuit", "options", "work_limit", "omit_ids", "omit_edges", "include_edge_ids")
    GRAPH_FIELD_NUMBER: _ClassVar[int]
    PAIRS_FIELD_NUMBER: _ClassVar[int]
    AMONG_FIELD_NUMBER: _ClassVar[int]
    REGIONS_FIELD_NUMBER: _ClassVar[int]
    REGION_PAIRS_FIELD_NUMBER: _ClassVar[int]
    CIRCUIT_FIELD_NUMBER: _ClassVar[int]
    OPTIONS_FIELD_NUMBER: _ClassVar[int]
    WORK_LIMIT_FIELD_NUMBER: _ClassVar[int]
    OMIT_IDS_FIELD_NUMBER: _ClassVar[int]
    OMIT_EDGES_FIELD_NUMBER: _ClassVar[int]
    INCLUDE_EDGE_IDS_FIELD_NUMBER: _ClassVar[int]
    graph: GraphRef
    pairs: NodePairs
    among: NodeIds
    regions: NodeGroups
    region_pairs: RegionPairs
    circuit: Circuit
    options: SolverOptions
    work_limit: float
    omit_ids: bool
    omit_edges: bool
    include_edge_ids: bool
    def __init__(self, graph: _Optional[_Union[GraphRef, _Mapping]] = ..., pairs: _Optional[_Union[NodePairs, _Mapping]] = ..., among: _Optional[_Union[NodeIds, _Mapping]] = ..., regions: _Optional[_Union[NodeGroups, _Mapping]] = ..., region_pairs: _Optional[_Union[RegionPairs, _Mapping]] = ..., circuit: _Optional[_Union[Circuit, _Mapping]] = ..., options: _Optional[_Union[SolverOptions, _Mapping]] = ..., work_limit: _Optional[float] = ..., omit_ids: bool = ..., omit_edges: bool = ..., include_edge_ids: bool = ...) -> None: ...

class NodeCurrentChunk(_message.Message):
    __slots__ = ("nodes", "currents", "peak")
    NODES_FIELD_NUMBER: _ClassVar[int]
    CURRENTS_FIELD_NUMBER: _ClassVar[int]
    PEAK_FIELD_NUMBER: _ClassVar[int]
    nodes: NodeIds
    currents: _containers.RepeatedScalarFieldContainer[float]
    peak: _containers.RepeatedScalarFieldContainer[float]
    def __init__(self, nodes: _Optional[_Union[NodeIds, _Mapping]] = ..., currents: _Optional[_Iterable[float]] = ..., peak: _Optional[_Iterable[float]] = ...) -> None: ...

class EdgeCurrentChunk(_message.Message):
    __slots__ = ("sources", "targets", "currents", "edge_ids")
    SOURCES_FIELD_NUMBER: _ClassVar[int]
    TARGETS_FIELD_NUMBER: _ClassVar[int]
    CURRENTS_FIELD_NUMBER: _ClassVar[int]
    EDGE_IDS_FIELD_NUMBER: _ClassVar[int]
    sources: NodeIds
    targets: NodeIds
    currents: _containers.RepeatedScalarFieldContainer[float]
    edge_ids: NodeIds
    def __init__(self, sources: _Optional[_Union[NodeIds, _Mapping]] = ..., targets: _Optional[_Union[NodeIds, _Mapping]] = ..., currents: _Optional[_Iterable[float]] = ..., edge_ids: _Optional[_Union[NodeIds, _Mapping]] = ...) -> None: ...

class CurrentMapResponse(_message.Message):
    __slots__ = ("progress", "nodes", "edges", "pairs", "diagnostics")
    PROGRESS_FIELD_NUMBER: _ClassVar[int]
    NODES_FIELD_NUMBER: _ClassVar[int]
    EDGES_FIELD_NUMBER: _ClassVar[int]
    PAIRS_FIELD_NUMBER: _ClassVar[int]
    DIAGNOSTICS_FIELD_NUMBER: _ClassVar[int]
    progress: Progress
    nodes: NodeCurrentChunk
    edges: EdgeCurrentChunk
    pairs: ResistanceChunk
    diagnostics: Diagnostics
    def __init__(self, progress: _Optional[_Union[Progress, _Mapping]] = ..., nodes: _Optional[_Union[NodeCurrentChunk, _Mapping]] = ..., edges: _Optional[_Union[EdgeCurrentChunk, _Mapping]] = ..., pairs: _Optional[_Union[ResistanceChunk, _Mapping]] = ..., diagnostics: _Optional[_Union[Diagnostics, _Mapping]] = ...) -> None: ...

class EdgeValues(_message.Message):
    __slots__ = ("edges", "values", "uniform")
    EDGES_FIELD_NUMBER: _ClassVar[int]
    VALUES_FIELD_NUMBER: _ClassVar[int]
    UNIFORM_FIELD_NUMBER: _ClassVar[int]
    edges: NodePairs
    values: _containers.RepeatedScalarFieldContainer[float]
    uniform: float
    def __init__(self, edges: _Optional[_Union[NodePairs, _Mapping]] = ..., values: _Optional[_Iterable[float]] = ..., uniform: _Optional[float] = ...) -> None: ...

class OutagesRequest(_message.Message):
    __slots__ = ("graph", "circuit", "edges", "limits", "options", "work_limit", "omit_ids", "include_edge_ids")
    GRAPH_FIELD_NUMBER: _ClassVar[int]
    CIRCUIT_FIELD_NUMBER: _ClassVar[int]
    EDGES_FIELD_NUMBER: _ClassVar[int]
    LIMITS_FIELD_NUMBER: _ClassVar[int]
    OPTIONS_FIELD_NUMBER: _ClassVar[int]
    WORK_LIMIT_FIELD_NUMBER: _ClassVar[int]
    OMIT_IDS_FIELD_NUMBER: _ClassVar[int]
    INCLUDE_EDGE_IDS_FIELD_NUMBER: _ClassVar[int]
    graph: GraphRef
    circuit: Circuit
    edges: NodePairs
    limits: EdgeValues
    options: SolverOptions
    work_limit: float
    omit_ids: bool
    include_edge_ids: bool
    def __init__(self, graph: _Optional[_Union[GraphRef, _Mapping]] = ..., circuit: _Optional[_Union[Circuit, _Mapping]] = ..., edges: _Optional[_Union[NodePairs, _Mapping]] = ..., limits: _Optional[_Union[EdgeValues, _Mapping]] = ..., options: _Optional[_Union[SolverOptions, _Mapping]] = ..., work_limit: _Optional[float] = ..., omit_ids: bool = ..., include_edge_ids: bool = ...) -> None: ...

class OutageChunk(_message.Message):
    __slots__ = ("edges", "sources", "targets", "flows", "disconnects", "worst_edges", "worst_sources", "worst_targets", "worst_flows", "loadings", "in_doubt", "edge_ids", "worst_edge_ids")
    EDGES_FIELD_NUMBER: _ClassVar[int]
    SOURCES_FIELD_NUMBER: _ClassVar[int]
    TARGETS_FIELD_NUMBER: _ClassVar[int]
    FLOWS_FIELD_NUMBER: _ClassVar[int]
    DISCONNECTS_FIELD_NUMBER: _ClassVar[int]
    WORST_EDGES_FIELD_NUMBER: _ClassVar[int]
    WORST_SOURCES_FIELD_NUMBER: _ClassVar[int]
    WORST_TARGETS_FIELD_NUMBER: _ClassVar[int]
    WORST_FLOWS_FIELD_NUMBER: _ClassVar[int]
    LOADINGS_FIELD_NUMBER: _ClassVar[int]
    IN_DOUBT_FIELD_NUMBER: _ClassVar[int]
    EDGE_IDS_FIELD_NUMBER: _ClassVar[int]
    WORST_EDGE_IDS_FIELD_NUMBER: _ClassVar[int]
    edges: _containers.RepeatedScalarFieldContainer[int]
    sources: NodeIds
    targets: NodeIds
    flows: _containers.RepeatedScalarFieldContainer[float]
    disconnects: _containers.RepeatedScalarFieldContainer[bool]
    worst_edges: _containers.RepeatedScalarFieldContainer[int]
    worst_sources: NodeIds
    worst_targets: NodeIds
    worst_flows: _containers.RepeatedScalarFieldContainer[float]
    loadings: _containers.RepeatedScalarFieldContainer[float]
    in_doubt: _containers.RepeatedScalarFieldContainer[bool]
    edge_ids: NodeIds
    worst_edge_ids: NodeIds
    def __init__(self, edges: _Optional[_Iterable[int]] = ..., sources: _Optional[_Union[NodeIds, _Mapping]] = ..., targets: _Optional[_Union[NodeIds, _Mapping]] = ..., flows: _Optional[_Iterable[float]] = ..., disconnects: _Optional[_Iterable[bool]] = ..., worst_edges: _Optional[_Iterable[int]] = ..., worst_sources: _Optional[_Union[NodeIds, _Mapping]] = ..., worst_targets: _Optional[_Union[NodeIds, _Mapping]] = ..., worst_flows: _Optional[_Iterable[float]] = ..., loadings: _Optional[_Iterable[float]] = ..., in_doubt: _Optional[_Iterable[bool]] = ..., edge_ids: _Optional[_Union[NodeIds, _Mapping]] = ..., worst_edge_ids: _Optional[_Union[NodeIds, _Mapping]] = ...) -> None: ...

class OutagesResponse(_message.Message):
    __slots__ = ("progress", "chunk", "diagnostics")
    PROGRESS_FIELD_NUMBER: _ClassVar[int]
    CHUNK_FIELD_NUMBER: _ClassVar[int]
    DIAGNOSTICS_FIELD_NUMBER: _ClassVar[int]
    progress: Progress
    chunk: OutageChunk
    diagnostics: Diagnostics
    def __init__(self, progress: _Optional[_Union[Progress, _Mapping]] = ..., chunk: _Optional[_Union[OutageChunk, _Mapping]] = ..., diagnostics: _Optional[_Union[Diagnostics, _Mapping]] = ...) -> None: ...
