"""The peak bytes of each step, from above. A plain number is for one thing, and a byte is one that is read."""

from minsum_server.costs.per import Per

# Building a graph
ASSEMBLY = Per(node=42, edge=46)  # with the graph itself, and with storing it
GENERATING = Per(edge=14)  # beside the assembly
NUMBERING_AT_ONCE = Per(key=52)
NUMBERING_IN_PARTS = Per(key=25, key_of_one_part=70)
NUMBERING_BY_TABLE = Per(id=4, shifted_id=8, value_in_range=9, distinct_id=8)
NUMBERING_TEXTS = Per(id=10)
HASH_TABLE = Per(slot=20)  # Arrow's has 16. It grows fourfold, and for a moment the old one exists too.
ENCODING_TEXTS = Per(row=4, dictionary_byte=2)
COMPARING_TEXTS = Per(byte=3)
DOUBTS = Per(node=8, id_byte=3)
FINDING_REPEATS = Per(row=24)
SORTING_REPEATS = Per(row=56)
PAIRING_DIRECTIONS = Per(row=115)
CHECKING_EDGE_IDS = Per(row=48)
KEEPING_EDGE_IDS = Per(row=26, byte=2)  # while the runs among them are found, or more ids are appended

EDITING = Per(graph_byte=1, edge=16, message_byte=12)  # the edited graph, and the ids of its edges

# Building a graph on disk
BLOCK = Per(row=120)  # or a bucket
READ_BUFFERS = Per(row=64)  # that reading a block leaves in use,
MOST_READ_BUFFERS = 4 << 20  # up to this
MERGING_IDS = Per(id=18)
CUTTING_BUCKETS = Per(group_of_nodes=48)
BUCKET = Per(end=64)  # beside the survey of its repeated rows
FINISHING_ON_DISK = Per(node=22)  # the components, and the summary when the graph is stored

# Reading text and tables
LIBRARY_BUFFERS = 1 / 8  # of what a reader counts: the libraries under it have buffers of their own
COPYING = Per(byte=2)  # what is decompressed, converted or joined exists twice for a moment
DECODING = Per(byte=6)  # a character takes up to 4 bytes as a string, and then some more as UTF-8
DECODING_WIDE = Per(byte=3)  # UTF-16 and UTF-32
PARSING_CELLS = Per(cell=4)
TIDYING_LINES = Per(byte=2, line=32)
FINDING_ROWS = Per(byte=6, line=60)  # where a quoted cell spans lines
PARSING_DICTIONARIES = Per(byte=3)
PIECE_OF_TABLE = Per(row=100, text_byte=8)
INTEGER_IDS = Per(cell=28)
TEXT_CELLS = Per(byte=1, cell=12)
COUNTS = Per(cell=40)  # with another such column that has been read
UNTIDY_NUMBERS = Per(byte=4, cell=20)
WEIGHTS_IN_SERVICE = Per(byte=1, cell=24)
WORKBOOK = Per(xml_byte=8)  # the parts that are read whole, such as the shared strings
SHEET_ROW = 220  # its line, and the empty element that the XML parser keeps
STYLED_SHEET_ROW = 1000  # openpyxl keeps the attributes of such a row too
SHEET_TEXT = Per(character=4)
FINDING_SHORTS = Per(node=40)
GROUPING_SHORTS = Per(member=80)
ADDING_SHORTS = Per(member=30)
PARSING_MESSAGE = Per(byte=6)

# Reading matrices
MATRIX = Per(entry=32)
CHECKING_MATRIX = Per(entry=20)
SUMMING_ENTRIES = Per(entry=80)
MIRRORING_ENTRIES = Per(entry=64)
LAPLACIAN = Per(row=70, entry=80)
SCIPY_MATRIX = Per(entry=70)
DENSE_VALUES = Per(value=18)
DENSE_TRIANGLE = Per(value=20)

# Reading rasters
ASCII_GRID = Per(byte=2, value=48)
ASCII_CELL = 40
GEOTIFF_CELL = 20
GEOTIFF_TILE = Per(value=16)
RASTER_GRAPH = Per(cell=28, node=36, edge=42, copied_edge=16)  # edges are copied when shorts are appended

# Reading other formats. What Python keeps for a thing is counted without its strings.
LISTED_NODE = 140
LISTED_EDGE = 50
NODE_ATTRIBUTE = 140
EDGE_ATTRIBUTE = 120
SPICE_NODE = 230
SPICE_EDGE = 240
SPICE_INJECTION = 160
SPICE_SUPPLY = 300
MATLAB_TEXT = Per(byte=3, remark=130)  # the pieces between comments or strings, while those are blanked
MATLAB_UNICODE = Per(byte=8, remark=130)
MATLAB_ROW = Per(once=40, number=20)  # the line and the numbers, with the copies that readers make of them
MATLAB_CHILD = Per(once=64 << 20, byte=2)  # Python, NumPy and SciPy themselves come once
METIS_CHECK = Per(byte=4)
METIS_LINES = Per(byte=2, line=40)
METIS_WORDS = Per(byte=3, line=48, word=16, neighbour=80)
GRAPH_TOOL = Per(byte=1, node=16)  # copies of the lists and of the properties, and the degrees
GRAPH_TOOL_TEXTS = Per(byte=3, text=80)
NETWORKIT_CHILD = Per(once=32 << 20, byte=1, node=80, edge=50)  # Python, NumPy and NetworKit themselves come once
NETWORKIT_WEIGHTS = Per(node=60, edge=40)  # in the child
NETWORKIT_RESULT = Per(node=24, edge=90, weight=30)

# Systems and verdicts. A lane holds one right-hand side of a batch.
SYSTEM = Per(node=48)
SEARCH_OF_RANK_0 = Per(node=24)
DISTRIBUTING = Per(node=5)  # on every rank
PARTS = Per(node=80, edge=130)  # of all ranks together
WHOLE_ON_ONE_RANK = Per(node=750, edge=180)  # with a batch of cycles
WHOLE_ON_ONE_RANK_WITH_FLOWS = Per(node=880, edge=250)
REDUCTIONS = Per(graph_byte=3)  # what is kept for shorts and negative conductances
CONTRACTION = Per(node=65, edge=48, short=500)  # with the circuit of the shorts themselves
SHORTS_LANE = Per(node_or_edge=16)  # of that circuit
INVERTING_SIGNS = Per(entry=40)  # five matrices, with a row and a column for each negative edge
SPANNING_FOREST = Per(node=20)
FINDING_FOREST = Per(node=60, edge=12)
VERDICT_LANE = Per(node=26, sum=40)  # each thread has a sum for each region
VERDICT_LANE_FLOWS = Per(node=17, edge=10)
WOODBURY_LANE = Per(node=32)  # refinement's own voltages, and the correction for signs or edits
VERDICT_CIRCUIT = Per(region=190, sum=80, boundary_edge=40)
VERDICT_CIRCUIT_FLOWS = Per(region=75)
LISTING_PART = Per(node_of_whole=4)  # while a part lists its edges
CLOSE_LOOK = Per(node=80, edge=80, region=80)

# Methods
MULTILEVEL_ALONE = Per(node=16)
MULTILEVEL_LANE = Per(node=40)
SWEEP_SETUP = Per(edge=66)
SWEEP_LANE = Per(node=28)
HIERARCHY = Per(linked_node=40, edge=60)
CYCLE_LANE = Per(swept_node=56)
EXACT_PLANNING = Per(node=70, edge=70)
EXACT_LEFTOVER = Per(edge=55)  # what planning has freed, but the process may still hold
EXACT_INVERSION = Per(pair=12, pivot=50, edge=16)
PLAIN = Per(node=34, edge_to_set_up=95)
PLAIN_SWEEPS = Per(node=50, core_edge=70)
PLAIN_FLOWS = Per(link=47, edge=14, averaged_edge=37)

# Walks
PEELING = Per(node=10, edge=9)
COPYING_CORE = Per(node=30, edge=12, slot=26, parallel_edge=60)
SURVEYING = Per(node=5)
CHOOSING_EDGES = Per(edge=24)  # which sorts them
WALKER = Per(node=4, step=200)  # each thread has one
DISTANCES = Per(edge=56)

# Analyses
ANSWER = Per(row=200)  # a pair or an outage
LISTING_PAIRS = Per(pair=32)
REGION_PAIRS = Per(pair=100, node=8)
FINDING_BLOCKS = Per(node=106, edge=32)  # with the incidence
PIECE_OF_BLOCKS = Per(node=120, edge=100)
BETWEENNESS = Per(node=40, edge=32)
SORTING_VOLTAGES = Per(value=16)
RANDOM_PAIRS = Per(node=60, edge=80, edge_in_group=4)
FARNESS = Per(node=56, edge=24, component=56)
PROJECTIONS = Per(node=190, edge=10, estimated_edge=54)
NODE_CURRENTS = Per(node=60, edge=50)
CURRENT_MAP = Per(node=16, edge=32, unmerged_node=40)  # with the incidence
OUTAGES = Per(edge=40)
