"""SPICE netlists, against exact fractions and circuits that one can check by hand."""

import numpy as np
import pytest

from minsum import InvalidInputError
from tests.circuits.oracles import exact_solution, random_edges
from tests.support import ROOT, fresh_name

DIVIDER = "* divider\nV1 in 0 10\nR1 in out 3k\nR2 out 0 1k\n.end\n"


@pytest.fixture
def upload(client, tmp_path):
    def upload(text, name="net.cir", **options):
        (tmp_path / name).write_text(text)
        return client.upload(fresh_name(), tmp_path / name, **options)

    return upload


def test_the_supply_rail(client):
    graph = client.upload(fresh_name(), ROOT / "examples" / "data" / "supply.spice")
    result = graph.solve_voltage()
    assert [result[node] for node in ("0", "pad1", "top2", "low1", "low2")] == pytest.approx(
        [0, 1.8, 1.7825, 1.7825, 1.6825]
    )
    assert result.diagnostics.notes == []
    assert graph.solve_flow()["top1", "low1"] == pytest.approx(0.07)


@pytest.mark.parametrize("seed", range(15))
def test_a_random_circuit_comes_back(upload, seed):
    random = np.random.default_rng(seed)
    edges = [*random_edges(random, 8, shorts=0.2), (8, 1, 2.0), (9, 2, 3.0)]
    scales = {"": 1, "k": 1e3, "MEG": 1e6, "m": 1e-3, "uOhm": 1e-6}

    def node(number):
        return random.choice(["0", "GND"]) if number == 0 else f"{random.choice(['n', 'N'])}{number}"

    lines = []
    for number, (v, w, resistance) in enumerate(edges):
        suffix, gap = random.choice(list(scales)), random.choice([" ", "\t", "\n* comment\n+ "])
        short = random.choice(["R 0", "V 0", "v DC 0 AC 1", "L 1nH"]).split(" ", 1)
        kind, value = ("r", f"{float(resistance / scales[suffix])!r}{suffix}") if resistance else short
        lines.append(f"{kind}{number} {node(v)} {node(w)}{gap}{value} ; edge")
    lines += ["Vdd n8 0 DC=1.5V", "Vss 0 n9 500mV", "I1 n3 n4 2 pulse(0, 1, 1n)", "I2 0 n5 dc .25", "C1 n1 n2 1p"]
    graph = upload("\n".join(["A random circuit of 10 nodes", *lines, ".OP", ".END"]))
    voltages, flows = exact_solution(10, edges, {3: -2, 4: 2, 5: 0.25}, {0: 0, 8: 1.5, 9: -0.5})
    result = graph.solve_voltage()
    assert result.voltages == pytest.approx(voltages[[int(name.lstrip("nN")) for name in result.nodes]], abs=1e-7)
    assert graph.solve_flow().flows == pytest.approx(flows, abs=1e-7)


@pytest.mark.parametrize(
    ("title", "noted"),
    [("Voltage divider example 2\n", False), (".title R9 in out 1\n", False), ("\n", False), ("", True)],
)
def test_the_first_line_is_a_title_unless_it_is_wired_up(upload, title, noted):
    graph = upload(title + DIVIDER.partition("\n")[2])
    assert (graph.solve_voltage()["out"], bool(graph.notes)) == (pytest.approx(2.5), noted)


def test_numbered_nodes_are_integers_and_content_tells_the_format(upload):
    graph = upload("* numbered\nI1 0 20 1m\nR1 20 3 1k\nR2 3 0 2k\n.control\nop\nprint all\n.endc\n.end\n", "net.txt")
    assert (graph.nodes.tolist(), graph.solve_voltage().voltages) == ([0, 3, 20], pytest.approx([0, 2, 3]))


def test_a_missing_end_and_what_follows_one_are_noted(upload):
    assert "may have been cut short" in upload(DIVIDER.removesuffix(".end\n")).notes[0]
    assert "line 6 and what follows come after .end" in upload(DIVIDER + "R3 out 0 1\n").notes[0]


def test_a_negative_resistor_needs_the_option(upload):
    text = DIVIDER.replace("0 1k", "0 -1k")
    with pytest.raises(InvalidInputError, match=r"line 4: the resistance .* is -1000"):
        upload(text)
    assert upload(text, allow_negative=True).solve_voltage()["out"] == pytest.approx(-5)


@pytest.mark.parametrize(
    ("card", "message"),
    [
        ("D1 out 0 model", "D1 is a diode"),
        ("E1 x 0 in 0 2", "E1 is a controlled source"),
        ("X1 in out amp", "X1 is a subcircuit"),
        ("V2 in out 1", "exactly one end at ground"),
        ("V2 IN 0 9", "holds in at 9 V, but line 2 holds in at 10 V"),
        ("V2 x 0 9\nL1 x in 1u", "line 2 holds in at 10 V, and the two are shorted"),
        ("V2 x 0 9\nV3 x 0 0", "holds x at 9 V, but it is grounded"),
        ("V2 x 0 9 Rser=1", "'rser' after its value"),
        ("V2 x 0 PULSE(1 2 3)", "has no DC value"),
        ("I2 x 0 1 m=2", "'m' after its value"),
        ("R3 in out 1k m=2", "'m' after its value"),
        ("R3 in out 1k $[rmod] m=2", "'m' after its value"),
        ("R3 in out 1k tc1=1m temp=85", "'temp' after its value"),
        ("R3 in out 1k tc=0,1u\n.temp 85", "not at the nominal temperature"),
        ("R3 in out 1k tc1=1m\n.options temp=85", "not at the nominal temperature"),
        ("R3 in out 1 m", "'m' after its value"),
        ("R3 in out {r}", "no number such as"),
        ("R3 in out 4k7", "no number such as"),
        ("R3 in out 1,5", "'5' after its value"),
        ("R3 in out 1x", "no number such as"),
        ("R3 in out", "needs two nodes and a value"),
        ("L1 in out 1u Rser=2", "could give it a resistance"),
        ("C1 in out 1u Rpar=2", "could give it a resistance"),
        (".include other.cir", ".include is not supported"),
        (".options rshunt=1e6", "would change the circuit"),
    ],
)
def test_what_would_change_the_answer_is_refused_with_its_line(upload, card, message):
    with pytest.raises(InvalidInputError, match=f"net.cir, line 5: .*{message}"):
        upload(DIVIDER.replace(".end", f"{card}\n.end"))


@pytest.mark.parametrize(
    "card",
    [
        "R1 in, out 3k",
        "R1 (in out) 3k",
        "R1(in,out) 3k",
        "R1 ( in , out ) 3k",
        "R1,in,out,3k",
        "R1 in out 3k TC=0,0\n.temp 85",
        "R1 in out 3k tc1=0.004 tc2 = -1e-6",
        "R1 in out 3k tc=4m\n.temp 25\n.options tnom=25",
        "R1 in out 3k tol=1% pwr=0.25 m=1",
        "R1 in out 3k $[rmod] w=7u",
        "R1 in out 3k $SUB=0 $[rmod] $W=7u",
    ],
)
def test_the_ways_to_write_a_resistor(upload, card):
    graph = upload(DIVIDER.replace("R1 in out 3k", card))
    assert (graph.solve_voltage()["out"], graph.notes) == (pytest.approx(2.5), [])


@pytest.mark.parametrize("name", ["Net-(R1-Pad2)", "n(1,2)", "$N_0001"])
def test_punctuation_inside_a_name_belongs_to_it(upload, name):
    assert upload(DIVIDER.replace("out", name)).solve_voltage()[name] == pytest.approx(2.5)


def test_a_global_ground_and_a_sweep_are_noted(upload):
    graph = upload(DIVIDER.replace("out 0", "out GND!"))
    assert (graph.solve_voltage()["out"], "ngspice" in graph.notes[0]) == (pytest.approx(2.5), True)
    assert "line 5: the sweep was not run" in upload(DIVIDER.replace(".end", ".dc V1 0 5 1\n.end")).notes[0]


def test_a_title_or_a_comment_may_be_in_any_encoding(client, tmp_path):
    (path := tmp_path / "net.txt").write_text(
        DIVIDER.replace("* divider", "分压器亐").replace("3k", "3k ; 電阻"), "gbk"
    )
    assert client.upload(fresh_name(), path).solve_voltage()["out"] == pytest.approx(2.5)
    path.write_text(DIVIDER.replace("out", "亐"), "gbk")
    with pytest.raises(InvalidInputError, match=r"line 3: .* --encoding"):
        client.upload(fresh_name(), path)
    assert client.upload(fresh_name(), path, encoding="gbk").solve_voltage()["亐"] == pytest.approx(2.5)
