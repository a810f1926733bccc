import json
import os
import pty
import subprocess

import numpy as np
import pyarrow.parquet
import pytest

from benchmarks.processes import MINSUM, serving
from minsum import Client
from minsum_server.readers import read_graph
from tests.solver.oracles import direct_voltages, ohm


def numbers(result):
    assert result.status == 0, result.err
    return pytest.approx([float(cell) for cell in result.last])


LINES = "from,to,resistance\na,b,2\nb,c,4\n"


def test_the_three_tables(run):
    voltages = run("voltage g.csv --source a --ground c --current 0.5", g=LINES)
    assert (voltages.rows[0], [row[0] for row in voltages.rows[1:]]) == (["node", "voltage"], ["a", "b", "c"])
    assert numbers(voltages) == [3, 2, 0]
    assert "converged" in voltages.err
    flows = run("flow g.csv --source c --sink a")
    assert (flows.rows[0], numbers(flows)) == (["source", "target", "flow"], [-1, -1])
    assert numbers(run("resistance g.csv --pair a c --pair b b")) == [6, 0]


def test_the_summary_says_how_the_file_was_read(run):
    text = "from,to,reactance\n1,2,0.1\n2,3,0.2\n1,3,0.9\n"
    result = run("flow g.csv --weight-column reactance --source 1 --sink 3", g=text)
    assert numbers(result) == [0.75, 0.75, 0.25]
    assert "ends 'from' and 'to'; weights 'reactance' as resistances" in result.err
    assert "note" not in result.err
    assert "no weights, so every conductance is 1" in run("resistance g.csv --pair 1 3").err
    assert json.loads(run("graph show g.csv --json", g=LINES).out)["weight_column"] == "resistance"


@pytest.mark.parametrize(
    ("question", "status"), [("--source 1 --sink 2", 0), ("--source 1 --sink 3", 2), ("--injections i.csv", 2)]
)
def test_notes_are_printed_once_even_after_an_error(run, caplog, question, status):
    result = run(f"voltage g.csv {question}", g="kind,von,nach\ncable,1,2\ncable,2,3\n", i="node,amps\n3,1\n")
    assert (result.status, result.err.count("ends are 'kind' and 'von'"), caplog.records) == (status, 1, [])


def test_injections_with_no_rows_are_noted(run):
    result = run("voltage g.csv --injections i.csv", g=LINES, i="node,amps\n")
    assert (numbers(result), "i.csv has a header but no rows" in result.err) == ([0, 0, 0], True)


def test_tables_of_nodes(run):
    files = {"g": LINES, "i": "node,amps\na,1\na,1\n", "f": "c,10\n", "l": "node,resistance\nb,4\n"}
    assert numbers(run("voltage g.csv --injections i.csv --fixed f.csv --leaks l.csv", **files)) == [13, 9, 10]
    assert numbers(run("voltage g.csv --injections i.csv --sink c --current 2 --ground b")) == [4, 0, -8]
    assert numbers(run("resistance g.csv --among n.csv", n="a\nb\nc\n")) == [2, 6, 4]
    assert numbers(run("resistance grid:9 --pairs p.csv", p="source,target\n0,8\n3.0,5\n")) == [8, 2]


def test_output_keeps_full_precision_and_warm_starts_a_solve(run):
    solve = "voltage grid:400x300 --source 0 --sink 7"
    assert run(solve, "-o", "v.csv").out == run(solve, "-o", "v.parquet").out == ""
    assert (
        np.loadtxt("v.csv", delimiter=",", skiprows=1)[:, 1].tolist()
        == pyarrow.parquet.read_table("v.parquet")["voltage"].to_pylist()
    )
    assert "after 0 iterations" in run(solve, "--initial", "v.csv", "-o", "v.csv").err


def test_json_is_strict_even_with_an_infinite_resistance(run):
    answer = json.loads(run("resistance g.csv --pair 1 3 --json", g="1,2\n3,4\n").out, parse_constant=pytest.fail)
    assert answer["rows"] == [{"source": 1, "target": 3, "resistance": "Infinity"}]
    assert answer["diagnostics"]["converged"]


def test_formulas_stay_text_in_csv_and_read_back(run):
    solve = "voltage g.csv --source =1+1 --sink @sum"
    assert [row[0] for row in run(solve, g='source,target\n=1+1,-5\n-5,"a,b"\n"a,b",@sum\n').rows[1:]] == [
        "'=1+1",
        "-5",
        "a,b",
        "'@sum",
    ]
    assert json.loads(run(solve, "--json").out)["rows"][0]["node"] == "=1+1"
    run(solve, "-o", "v.csv")
    assert numbers(run("flow g.csv --fixed v.csv")) == [1, 1, 1]


def test_a_missed_tolerance_exits_3_but_fixed_sweeps_exit_0(run):
    missed = run("voltage torus:10x10 --source 0 --sink 1 --method plain")
    assert (missed.status, len(missed.rows), "NOT converged (oscillating)" in missed.err) == (3, 101, True)
    assert run("voltage torus:10x10 --source 0 --sink 1 --method plain --iterations 5").status == 0


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("voltage absent.csv --source a --sink c", "absent.csv"),
        ("voltage g.csv", "Nothing drives"),
        ("voltage g.csv --source a", "unbalanced"),
        ("voltage g.csv --source a --sink z", 'node "z"'),
        ("voltage g.csv --injections bad.csv", 'bad.csv, line 3: node "q"'),
        ("voltage g.csv --source a --leaks siemens.csv", "are resistances"),
        ("voltage g.csv --source a --sink c --weights resistence", "invalid choice"),
        ("voltage g.csv --source a --sink c --tolerance 1", "tolerance"),
        ("voltage g.csv --source a --sink c -o g.csv", "one of the inputs"),
        ("voltage g.csv --source a --sink c -o out.xlsx", ".csv or .parquet"),
        ("voltage g.csv --source a --sink c --plot no/where.png", "folder"),
        ("voltage cycle:5 --source 0 --sink 1 --weights resistance", "applies to files"),
        ("graph show tours:3x3", "Unknown generator"),
        ("graph show grid:40000x25000", "needs about"),
    ],
)
def test_bad_input_exits_2_with_its_cause(run, line, cause):
    result = run(line, g=LINES, bad="node,amps\na,1\nq,-1\n", siemens="node,conductance\nc,1\n")
    assert (result.status, result.out, cause in result.err) == (2, "", True), result.err


def test_a_missing_server_exits_1(run, tmp_path):
    assert run("graph list --server", f"unix:{tmp_path}/absent").status == 1


@pytest.fixture(scope="module")
def address():
    with serving() as server:
        yield server.address


def test_the_catalog_commands(run, address, monkeypatch):
    monkeypatch.setenv("MINSUM_SERVER", address)
    assert run("graph load lines g.csv", g=LINES).status == 0
    assert json.loads(run("graph show lines --json").out).items() >= {"node_count": 3, "component_count": 1}.items()
    assert numbers(run("resistance lines --pair a c")) == numbers(run("resistance g.csv --pair a c")).expected == [6]
    assert [row[0] for row in run("graph list").rows] == ["name", "lines"]
    assert [run("graph delete lines").status for _ in range(2)] == [0, 2]


def test_a_stored_graph_whose_nodes_are_tuples(run, address):
    with Client(address) as client:
        client.upload("cells", [((0, 0), (0, 1)), ((0, 1), "out")])
        result = run("voltage cells --injections i.csv --ground out --server", address, i='node,amps\n"(0, 0)",1\n')
        client.delete("cells")
    assert ([row[0] for row in result.rows[1:]], numbers(result)) == (["(0, 0)", "(0, 1)", "out"], [2, 1, 0])


def test_plain_flows_on_a_real_graph_agree_with_a_direct_solve(run, address, public_data):
    file = public_data / "graphs/PGPgiantcompo.graph"
    graph = read_graph(file)
    exact = ohm(graph, direct_voltages(graph, np.bincount([0, 99], [1, -1], graph.node_count)))
    solve = "flow --source 1 --sink 100 --method plain --tolerance 1e-6 --max-iterations 50000 --json"
    for where in ([], ["--server", address]):
        result = run(solve, file, *where)
        answer = json.loads(result.out)
        error = np.linalg.norm([row["flow"] for row in answer["rows"]] - exact) / np.linalg.norm(exact)
        assert result.status == 0
        assert error <= answer["diagnostics"]["error_bound"] < 1e-2


def test_a_terminal_gets_a_progress_bar():
    screen, terminal = pty.openpty()
    line = "flow torus:101x101 --source 0 --sink 1 --method plain --iterations 20000"
    variables = os.environ | {"TERM": "xterm", "TTY_INTERACTIVE": "1"}
    with subprocess.Popen([*MINSUM, *line.split()], stdout=subprocess.DEVNULL, stderr=terminal, env=variables):
        shown = b""
        while b"plain:" not in shown and b"minsum:" not in shown.replace(b"minsum: compiling", b""):
            shown += os.read(screen, 65536)
    os.close(screen)
    os.close(terminal)
    assert "━" in shown.decode(errors="replace")
    assert b", residual" in shown.partition(b"plain:")[0]


def test_a_second_source_replaces_the_first_with_a_note(run):
    result = run("flow grid:1x3 --source 0 --source 1 --sink 2")
    assert [float(flow) for flow in result.last] == pytest.approx([0, 1])
    assert result.err.count("Not used: --source 0; --injections takes several nodes.") == 1
    assert "note:" not in run("flow grid:1x3 --source 1 --sink 2").err


def test_a_wrong_option_gets_a_short_error_that_says_how_to_go_on(run):
    result = run("flow g.csv --source a --sink b --weights lanes")
    error, advice = result.err.splitlines()
    assert (result.status, advice) == (2, "See 'minsum flow --help'.")
    assert error.endswith("To choose a column, give --weight-column.")
