"""Tables as people save them."""

import re

import pytest

from minsum_server.errors import InputError, LimitError, NotFoundError
from minsum_server.graph import Duplicates, Weights
from minsum_server.readers import ReadOptions, node_files
from minsum_server.readers.source import Source
from tests.readers.writers import ids_of, parquet, rows_of

ROWS = [("Zürich", "St Gallen", 1.5), ("St Gallen", "007", 2), ("NA", "Zürich", 0.25)]
CLEAN = "source,target,weight\nZürich,St Gallen,1.5\nSt Gallen,007,2\nNA,Zürich,0.25\n"
BODY = CLEAN.partition("\n")[2]
QUOTED = re.sub(r"[^,\n]+", r'"\g<0>"', CLEAN)

SAVED = {
    "mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "utf-16 with no mark": CLEAN.encode("utf-16-be"),
    "code page": CLEAN.encode("cp1252"),
    "carriage returns": CLEAN.replace("\n", "\r"),
    "doubled carriage returns": CLEAN.replace("\n", "\r\r\n"),
    "no last line end": CLEAN.rstrip(),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "quoted decimal commas": QUOTED.replace(".", ","),
    "declared delimiter": "sep=;\n" + CLEAN.replace(",", ";"),
    "bars": CLEAN.replace(",", " | "),
    "quotes": QUOTED,
    "padded quotes": QUOTED.replace(",", " ,  "),
    "quotes and spaces": QUOTED.replace(",", "   "),
    "padding": CLEAN.replace(",", "\xa0, ").replace("\n", " \t\n"),
    "blank rows": "\n" + CLEAN.replace("\n", "\n\n,,\n  \n"),
    "trailing delimiters": CLEAN.replace("\n", ",\n"),
    "comments": "# exported\n% today\n" + CLEAN.replace("2\n", "2\n# one, two, three\n"),
    "title": "Lines of the grid,,\nas of May, 2020\n\n" + CLEAN,
    "title and no header": "Lines of the grid\n" + BODY,
    "upper case": "SOURCE,Target,WEIGHT (S)\n" + BODY,
    "no header": BODY,
    "reordered": 'note,weight,to,from\n"two\nlines",1.5,St Gallen,Zürich\n,2,007,St Gallen\n"a ""b""",0.25,Zürich,NA\n',
    "short rows": CLEAN.replace("weight", "weight,note").replace("1.5", "1.5,new"),
    "index": "," + re.sub(r"\n(?=.)", lambda match: f"\n{match.start()},", CLEAN),
    "index and no header": "".join(f"{k},{line}\n" for k, line in enumerate(BODY.splitlines())),
    "index from R": "source,target,weight\n"
    + "".join(f'"{k}",{line}\n' for k, line in enumerate(BODY.splitlines(), 1)),
}


@pytest.mark.parametrize("how", SAVED)
def test_however_it_was_saved_it_is_the_same_graph(read, how):
    assert rows_of(read(SAVED[how])) == ROWS


@pytest.mark.parametrize(
    "text",
    [
        "1 2 0.5\n2 3 2\n",
        "  1   2\t0.5  \n2 3 2 # the bridge\n",
        "1 2 0,5\n2 3 2\n",
        "1.000 2e+00 .5\n2 3 +2\n",
        "My small network\nu v weight\n1 2 0.5\n2 3 2\n",
        "#source target weight\n1 2 0.5\n#1 3 9\n2 3 2\n",
        "1 2 {'weight': np.float64(0.5), 'name': 'a b'}\n2 3 {'weight': 2}\n",
        ",0,1,2\n0,1,2,0.5\n1,2,3,2\n",
        "3 2\n1 2 0.5\n2 3 2\n",
    ],
)
def test_numbered_edges(read, text):
    assert rows_of(read(text)) == [(1, 2, 0.5), (2, 3, 2)]


@pytest.mark.parametrize(
    ("text", "ids"),
    [
        ("7 007\n", ["7", "007"]),
        ("9007199254740993,9007199254740992.0\n", [9007199254740992, 9007199254740993]),
        ("-9223372036854775808 9223372036854775807\n", [-(2**63), 2**63 - 1]),
        ("1 18446744073709551616\n", ["1", "18446744073709551616"]),
        ("16 0x10\n1000000000000000 0x038D7EA4C68000\n", ["16", "0x10", "1000000000000000", "0x038D7EA4C68000"]),
        ("NA,null\nnull,nan\n", ["NA", "null", "nan"]),
        ('"#a",b\nb,#c\n', ["#a", "b", "#c"]),
        ("Bus 1,2\n2,Bus 3\n", ["Bus 1", "2", "Bus 3"]),
        ("source,a\na,sink\n", ["source", "a", "sink"]),
        ("node1,node2\nnode3,node4\n", ["node1", "node2", "node3", "node4"]),
    ],
)
def test_ids_come_back_as_written(read, text, ids):
    assert ids_of(read(text)) == ids


def test_weights_are_chosen_by_name_and_the_rest_are_noted(read):
    text = "from,to,km,lanes\n1,2,4,2\n"
    assert (rows_of(read(text)), "'km', 'lanes'" in read(text).notes[0]) == ([(1, 2, 1)], True)
    assert rows_of(read(text, weight_column="KM", weights=Weights.RESISTANCE)) == [(1, 2, 0.25)]
    assert rows_of(read(text, weight_column="4", source_column="to", target_column="1")) == [(2, 1, 2)]
    assert rows_of(read("a,b,km\n1,2,4\n", weights=Weights.RESISTANCE)) == [(1, 2, 0.25)]
    for heading in ("resistance", "Resistance (Ω)", "r_ohm"):
        graph = read(f"a,b,{heading}\n1,2,4\n")
        assert (rows_of(graph), graph.weights) == ([(1, 2, 0.25)], "resistance")
    assert rows_of(read("# u v resistance\n1 2 4\n")) == rows_of(read("1 2 {'resistance': 4}\n")) == [(1, 2, 0.25)]


@pytest.mark.parametrize(
    ("text", "duplicates", "kept", "note"),
    [
        ("0 1 2\n1 0 3\n", None, [2, 3], "1 repeated row (1 in the opposite direction)"),
        ("0 1 2\n1 0 3\n", Duplicates.ONCE, [2], "1 of them with another weight"),
        ("0 1\n1 0\n1 2\n2 1\n", None, [1, 1], "both directions"),
        ("0 1\n1 0\n1 2\n2 1\n", Duplicates.SUM, [1] * 4, "2 repeated rows"),
        ("0 1\n1 0\n1 2\n", None, [1] * 3, "1 repeated row"),
        ("0 1 2\n0 1 3\n1 0 3\n1 0 2\n4 4 7\n", None, [2, 3, 7], "2 rows dropped"),
    ],
)
def test_repeated_pairs(read, text, duplicates, kept, note):
    graph = read(text, duplicates=duplicates)
    assert (graph.conductance.tolist(), note in graph.notes[0]) == (kept, True)


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("0 1 1\n\n# note\n1 2 1\n0 2 -1\n", {}, "edges.txt, line 5: the conductance between 0 and 2 is -1"),
        ("a,b,resistance\n0,1,3\n1,2,-2\n", {}, "line 3: the resistance between 1 and 2 is -2."),
        ('from,to,weight,note\na,b,1,"x\ny"\nb,c,heavy,\n', {}, 'line 4: the weight is "heavy"'),
        ("a,b,heavy\nb,c,2\n", {}, 'line 1: the weight is "heavy"'),
        ("1,2,nan\n", {}, "line 1: the conductance between 1 and 2 is not a number"),
        ("1 2 3\n2 3\n3 4 5\n", {}, "line 2: the weight is missing"),
        ("1 2\n2 3 9\n3 4\n", {}, "line 2: the row '2 3 9' has 3 cells"),
        ("1,2\n3,\n4,5\n", {}, "line 2: the target is missing"),
        ('from,to,note\na,b,"open\nb,c,\nc,d,\n', {}, "line 2: a quote is never closed"),
        ("1\t2\t1,234\n", {}, "--decimal"),
        ("1;2;0,5\n2;3;0.5\n", {}, "line 1: the weight is \"0,5\", which is not a number with the decimal mark '.'"),
        ("#a,b\nb,c\nc,d\n", {}, "line 1: this may be a comment or a row"),
        ("a,b,resistance\n1,2,4\n", {"weights": Weights.CONDUCTANCE}, "holds resistances"),
        ("a,b,weight,resistance\n1,2,4,5\n", {}, "--weight-column"),
        ("a,b,km\n1,2,4\n", {"weight_column": "miles"}, "'a', 'b', 'km'"),
        ("0,5,6,1\n1,6,7,1\n", {}, "--source-column"),
        ("1 2 1600000000\n2 3 1600000060\n", {}, "looks like times"),
        ("11 10\n" + "".join(f"{v} {v + 1}\n" for v in range(1, 11)), {}, "may count the nodes and edges"),
        ("% bip unweighted\n1 1\n2 1\n", {}, "bipartite"),
        (":START_ID(Person),:END_ID(Film)\n1,1\n", {}, "share ids"),
        ("source,target\n", {}, "no edges"),
        ("source,resistance\na,1\n", {}, "needs columns of sources and targets"),
        ("\n \n", {}, "empty"),
        ("é,b\n".encode() + b"b,\xff\n", {}, "line 2: the byte 0xff"),
        (b"\x89PNG\r\n\x1a\n\0\0", {}, "not text"),
        ("*Vertices 2\n1 a\n", {}, "Pajek"),
        ('{"nodes": [], "links": []}', {}, "JSON"),
        ("1 2\n", {"format": "excel"}, "must be one of"),
        ("1 2\n", {"encoding": "klingon"}, "not a known encoding"),
    ],
)
def test_what_is_wrong_or_ambiguous_is_refused_with_its_place(read, text, options, message):
    with pytest.raises(InputError, match=re.escape(message)):
        read(text, **options)


def test_options_settle_what_is_ambiguous(read):
    assert [rows_of(read("1\t2\t1,234\n", decimal=mark))[0][2] for mark in ".,"] == [1234, 1.234]
    assert rows_of(read("1;2;1.234,5\n")) == [(1, 2, 1234.5)]
    assert ids_of(read("Łódź,b\n".encode("cp1250"), encoding="cp1250")) == ["Łódź", "b"]
    people = "person,friend\nann,bob\nbob,cy\n"
    assert "--header" in read(people).notes[0]
    assert ids_of(read(people, header=True)) == ["ann", "bob", "cy"]
    assert ids_of(read("a,b\n1,2\n", header=False)) == ["a", "b", "1", "2"]


@pytest.mark.parametrize(
    ("text", "note"),
    [
        ("Chur,Davos\nDavos,CHUR\n", '"Chur" and "CHUR"'),
        ("Zürich,b\nb,Zu\u0308rich\n", "differ from another"),
        ("1,2\n2,3\n3,n/a\n", '"n/a" is not'),
        ("1,2\n#DIV/0!,3\n2,3\n", "line 2 looks like a row"),
    ],
)
def test_likely_slips_are_noted(read, text, note):
    assert note in read(text).notes[0]


def test_a_fault_far_below_the_sample_is_placed(read):
    rows = "".join(f"{v}\t{v + 7}\n" for v in range(700_000))
    assert ids_of(read(rows + "007\t1\n"))[-1] == "007"
    with pytest.raises(InputError, match="line 700001"):
        read(rows + "1\t2\t3\n")


def test_an_endless_line_is_refused(read):
    with pytest.raises(LimitError, match="line 2"):
        read("a,b\n" + "x" * 2_000_000)


def test_parquet_keeps_its_types(read):
    assert rows_of(read(parquet(__index_level_0__=[5], u=["1"], v=["2"], resistance=[4]))) == [("1", "2", 0.25)]
    assert ids_of(read(parquet(source=[2**62 + 1], target=[3.0]))) == [3, 2**62 + 1]
    with pytest.raises(InputError, match="row 2: the weight is missing"):
        read(parquet(source=[1, 2], target=[2, 3], weight=[1.0, None]))


@pytest.fixture
def beside(read, tmp_path):
    """Writes a table about the clean graph, and gives the readers' first arguments."""

    def beside(content):
        (tmp_path / "nodes").write_bytes(content.encode() if isinstance(content, str) else content)
        return Source("nodes", ReadOptions()).load(tmp_path / "nodes"), read(CLEAN).ids, None

    return beside


@pytest.mark.parametrize(
    "content",
    [
        "St Gallen,1.5\n007,-2\n",
        "Loads in May\n\nNODE;Current (A)\r\nSt Gallen;1,5\r\n007;−2\r\n".encode("utf-16"),
        ",amps,bus,year\n0,1.5,St Gallen,2020\n1,-2,007,2020\n",
        'town load\n"St Gallen" 1.5\n007 -2\n',
        parquet(node=["St Gallen", "007"], voltage=[1.5, -2]),
    ],
)
def test_values_at_nodes(beside, content):
    table = node_files.read_values(*beside(content))
    assert (table.ids[0].to_pylist(), table.values.tolist()) == (["St Gallen", "007"], [1.5, -2])


def test_lists_and_pairs_of_nodes(beside):
    for text in ("St Gallen\nNA\n", "node\nSt Gallen\nNA\n", ",name\n0,St Gallen\n1,NA\n"):
        assert node_files.read_focal(*beside(text)).to_pylist() == ["St Gallen", "NA"]
    assert node_files.read_focal(*beside("Zu\u0308rich\n")).to_pylist() == ["Zürich"]
    pairs = node_files.read_pairs(*beside("To;From\nNA;007\n"))
    assert [column.to_pylist() for column in pairs] == [["007"], ["NA"]]
    with pytest.raises(NotFoundError, match='line 2: node "7"'):
        node_files.read_focal(*beside("NA\n7\n"))
    with pytest.raises(InputError, match="a row for each node"):
        node_files.read_focal(*beside("NA,007\n"))
    with pytest.raises(InputError, match="could be 'may', 'june'"):
        node_files.read_values(*beside("node,may,june\nNA,1,2\n"))
