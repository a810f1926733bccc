"""Damage to power cases and netlists, and the memory that reading them takes. tests/circuits checks their answers."""

import tracemalloc

import pytest

from minsum_server.errors import InputError
from minsum_server.graph.own_circuit import own_circuit
from minsum_server.readers import read_graph
from tests.readers.damage import count_refusals, damaged_copies
from tests.support import ROOT

CASE, NETLIST = ((ROOT / "examples" / "data" / name).read_bytes() for name in ("ring.m", "supply.spice"))


@pytest.mark.parametrize(("data", "kind"), [(CASE, "matpower"), (NETLIST, "spice")], ids=["matpower", "spice"])
def test_damage_is_refused_or_read_but_never_a_crash(read, data, kind):
    assert count_refusals(read, damaged_copies(data, 400), "damaged", format=kind) > 80


def test_a_case_that_is_cut_short_is_never_read(read):
    for length in range(1, CASE.rindex(b"]"), 7):
        with pytest.raises(InputError):
            read(CASE[:length], format="matpower")


def test_a_netlist_that_is_cut_short_is_never_read_without_a_word(read):
    for length in range(1, NETLIST.rindex(b".end"), 3):
        if not count_refusals(read, [NETLIST[:length]], "cut.cir"):
            assert [note for note in read(NETLIST[:length], "cut.cir").notes if "cut short" in note]


@pytest.mark.parametrize("data", [CASE, NETLIST], ids=["matpower", "spice"])
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_as_windows_saves_them(read, data, encoding):
    plain, saved = read(data), read(data.decode().replace("\n", "\r\n").encode(encoding))
    assert saved.conductance.tolist() == plain.conductance.tolist()
    assert own_circuit(saved).injections.tolist() == own_circuit(plain).injections.tolist()


def long_case(size):
    buses = "".join(f"{bus} {3 if bus == 1 else 1} 1 0 0 0 1 1 0;\n" for bus in range(1, size + 1))
    branches = "".join(f"{bus} {bus + 1} 0 1 0 0 0 0 0 0 1;\n" for bus in range(1, size))
    return f"mpc.baseMVA = 1;\nmpc.bus = [{buses}];\nmpc.gen = [];\nmpc.branch = [{branches}];\n"


def long_netlist(size):
    return "*\n" + "".join(f"r1 a{node} B{node} 1\n" for node in range(size)) + ".end\n"


@pytest.mark.parametrize("write", [long_case, long_netlist])
def test_the_reservation_covers_what_reading_takes(tmp_path, write):
    (path := tmp_path / "long").write_text(write(3))
    read_graph(path)  # the first reading imports modules
    path.write_text(write(10_000))
    reserved = []
    tracemalloc.start()
    try:
        read_graph(path, reserve=reserved.append)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < max(reserved) < 5 * peak
