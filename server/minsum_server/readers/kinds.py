"""The kinds of file that can be told apart: those that have a reader, and those that are refused by name.

To read a kind that is refused, give it a module in formats/ with a function read(source), and name that module here.
"""

from typing import NamedTuple


class Kind(NamedTuple):
    name: str  # as --format gives it, or in a sentence if there is no reader
    module: str = ""  # of its reader
    magic: bytes = b""  # a pattern for the first bytes of a binary file
    pattern: bytes = b""  # or one for the beginning of decoded text
    suffixes: tuple[str, ...] = ()  # they count only where the content tells nothing
    options: tuple[str, ...] = ()  # those that its reader takes, of the options that only some formats have
    by_both_ends: bool = False  # whether the pattern is for a sample of both ends of the text, as without a reader
    has_free_comments: bool = False  # whether its reader can tell that undecodable bytes are only in comments
    advice: str = "Export the edges as CSV or GraphML."  # if there is no reader


_TABLE = ("header", "source_column", "target_column", "weight_column", "edge_id_column")
_ATTRIBUTES = ("source_column", "weight_column", "edge_id_column")
_SAVE_AS_MAT = "Save it again with save('case.mat', 'mpc', '-v7')."
_ZIP = rb"PK\x03\x04"
# An archive whose own directory, not that of a workbook inside it, lists the workbook's main part.
_WORKBOOK = rb"(?s)%b.*PK\x01\x02.{42}xl/workbook\.xml(?!.*PK\x05\x06.*PK\x05\x06)" % _ZIP
OF_RASTERS = ("neighbours", "average_of", "nodata")
_GRID_KEY = rb"(?:ncols|nrows|[xy]llc(?:orner|enter)|cellsize|nodata_value)"

# A SPICE netlist has a resistor and a card such as .end, or a comment at the top; or else only numbered elements.
_RESISTOR = rb"^r\S*(?:[ \t]+\S+){2}[ \t]+[-+.\d{]"
_CARD = rb"^\.(?:end|op|dc|ac|tran|subckt|include|lib|model|param|options?|title)\b"
_ELEMENT = rb"[rvicl]\d+(?:[ \t]+(?![rvicl]\d+\s)\S+){2}[ \t]+(?:dc[ \t]+)?[-+.\d]\S*[ \t]*(?:\n|\Z)\s*+"
_SPICE = (
    rb"(?ims)(?=.*?%b)(?:\s*\*[^\n]*\n(?>(?:\s*+\*[^\n]*\n)*)\s*+[rvicl]|(?=.*?%b)|(?:[^\n]*\n\s*+)?(?>(?:%b){2,})\Z)"
    % (
        _RESISTOR,
        _CARD,
        _ELEMENT,
    )
)
# LGL has a line "# node", and then a line "neighbour [weight]" for each edge. Without weights or with fractional ones
# it is no edge list. Otherwise it shows by naming a node both in a "#" line and as a neighbour.
_LGL = (
    rb"(?ms)(?=#[ \t]\S+\n(?>(?:#[ \t]\S+\n|[^\s#,;|]+(?:[ \t]+[-+.\deE]+)?(?:\n|\Z))+)\s*\Z)"
    rb"(?:.*?^[^\s#]+(?:[ \t]+\d*\.\d*[1-9]\d*)?$"
    rb"|(?=.*?\n#)(?:[^\n]*\n){0,20}?(?:([^\s#]+)[ \t].*?^#[ \t]\1$|#[ \t](\S+)\n.*?^\2[ \t]))"
)
LGL = Kind("an LGL file", pattern=_LGL, suffixes=(".lgl",), advice="Export the edges as NCOL, CSV or GraphML.")

KINDS = [
    *(Kind(name, "tables.edge_table", options=_TABLE) for name in ("edgelist", "csv", "tsv", "snap", "neo4j")),
    Kind("konect", "tables.edge_table", pattern=rb"% *(sym|asym|bip)\b", options=_TABLE),
    # Text may begin with PAR1 too.
    Kind("parquet", "tables.parquet", rb"(?s)PAR1(?![ -~]{16}).{0,4092}?\0", suffixes=(".parquet",), options=_TABLE),
    Kind("npz", "formats.npz", rb"(?s)%b.{26}\w+\.npy" % _ZIP, suffixes=(".npz",)),
    Kind("xlsx", "tables.xlsx", _WORKBOOK, suffixes=(".xlsx",), options=(*_TABLE, "sheet")),
    Kind("mtx", "formats.matrix_market", pattern=rb"(?i)\s*%%?MatrixMarket\s", suffixes=(".mtx",)),
    Kind(
        "graphml",
        "formats.graphml",
        pattern=rb"(?s)\s*<(?=.*?<?(\w+:)?\bgraphml[\s>])",
        suffixes=(".graphml",),
        options=_ATTRIBUTES,
    ),
    Kind(
        "gexf",
        "formats.gexf",
        pattern=rb"(?s)\s*<(?=.*?<?(\w+:)?\bgexf[\s>])",
        suffixes=(".gexf",),
        options=_ATTRIBUTES,
    ),
    Kind(
        "gml",
        "formats.gml",
        pattern=rb"(?>(?:\s*+(?:#[^\n]*+|(?!graph\b)\w++[ \t]++(?:\"[^\"]*+\"|[\d.]++)))*)\s*+graph\s*+\[",
        suffixes=(".gml",),
        options=_ATTRIBUTES,
    ),
    Kind(
        "dimacs",
        "formats.dimacs",
        pattern=rb"(?>(?:\s*+c[^\n]*+\n)*)\s*+p[ \t]+[a-z]+[ \t]+\d+[ \t]+\d+",
        suffixes=(".gr",),
    ),
    Kind("metis", "formats.metis"),  # its module tells it from a table
    Kind("networkit", "formats.networkit_binary", rb"nkbg\d{3}\0", suffixes=(".nkbg",)),
    Kind(
        "graph-tool",
        "formats.graph_tool",
        rb"\xe2\x9b\xbe gt",
        suffixes=(".gt",),
        options=("weight_column", "edge_id_column"),
    ),
    Kind("matpower", "formats.matpower", rb"MATLAB 5\.0 MAT-file"),
    Kind(
        "matpower",
        "formats.matpower",
        pattern=rb"(?ms).*?^[ \t]*(?:function[ \t]+(?:mpc|\[[ \t]*baseMVA)\b|mpc\.\w+[ \t]*=|\w+\.baseMVA[ \t]*=)",
        by_both_ends=True,
        has_free_comments=True,
    ),
    Kind(
        "spice",
        "formats.spice",
        pattern=_SPICE,
        suffixes=(".spice", ".sp", ".spi", ".cir", ".ckt"),
        by_both_ends=True,
        has_free_comments=True,
    ),
    Kind(
        "asc",
        "formats.raster",
        pattern=rb"(?i)(?:\s*+%b\s+(?:[-+.\d]\S*+|nan|null)){2}" % _GRID_KEY,
        options=OF_RASTERS,
    ),
    Kind(
        "geotiff",
        "formats.raster",
        rb"II[*+]\0|MM\0[*+]",
        suffixes=(".tif", ".tiff"),
        options=(*OF_RASTERS, "weight_column"),
    ),
    Kind("a Pajek network", pattern=rb"(?ims).*?^[ \t]*\*(vertices[ \t]+\d|network\s|(arcs|edges)(list)?[ \t]*$)"),
    LGL,
    Kind(
        "a Graphviz file", pattern=rb"(?is)(?>(?:\s*+(?://[^\n]*+|/\*.*?\*/))*)\s*(strict\s+)?(di)?graph\s*(\S+\s*)?\{"
    ),
    Kind("a UCINET DL file", pattern=rb"(?i)\s*dl[\s,]+(n|nr|nm|format)\s*="),
    Kind("a LEDA graph", pattern=rb"(?>(?:\s*+#[^\n]*+)*)\s*LEDA\.GRAPH"),
    Kind("a GDF file", pattern=rb"(?i)\s*nodedef>"),
    Kind("a Tulip graph", pattern=rb"\s*\(tlp\s"),
    Kind("a TNTP network", pattern=rb"\s*<NUMBER OF "),
    Kind("a SteinLib file", pattern=rb"(?i)\s*(33D32945\s|section\s+(comment|graph)\s*\n)"),
    Kind("a Trivial Graph Format file", suffixes=(".tgf",)),
    Kind("a Cytoscape SIF file", suffixes=(".sif",)),
    Kind("a graph6 or sparse6 file", pattern=rb">>(di)?(graph|sparse)6<<", suffixes=(".g6", ".s6")),
    Kind("JSON", pattern=rb'\s*(\[\s*)?(\{\s*"|\[\s*["\d])'),
    Kind("XML or HTML that is neither GraphML nor GEXF", pattern=rb"(?i)\s*<(\?xml|!doctype|html)"),
    Kind("a Git LFS pointer", pattern=rb"version https://git-lfs", advice="Fetch the file with git lfs pull."),
    Kind(
        "an old or encrypted Office file, such as .xls", magic=rb"\xd0\xcf\x11\xe0", advice="Save it as .xlsx or CSV."
    ),
    Kind("an OpenDocument file", magic=rb"(?s)%b.{26}mimetype" % _ZIP, advice="Save it as .xlsx or CSV."),
    Kind("a dense NumPy array", magic=rb"\x93NUMPY", advice="Load it in Python, and upload the array."),
    Kind("a MATLAB 7.3 file", magic=rb"MATLAB 7\.3 MAT-file", advice=_SAVE_AS_MAT),
    Kind("a data file of Octave's own", pattern=rb"# Created by Octave.*\n# name: ", advice=_SAVE_AS_MAT),
    Kind("an HDF5 file", magic=rb"\x89HDF"),
    Kind("an Arrow or Feather file", magic=rb"ARROW1\0", advice="Save it as Parquet."),
    Kind("an SQLite database or a GeoPackage", magic=rb"SQLite format 3\0"),
    Kind("a shapefile", magic=rb"\0\0\x27\x0a"),
    Kind("a tar archive", magic=rb"(?s).{257}ustar(\0|  \0)", advice="Unpack it first."),
]
READABLE = {kind.name: kind for kind in KINDS if kind.module}
