"""PYPOWER's DC power flow of a case, as the oracle."""

import re
import warnings

import numpy as np
from pypower.ppoption import ppoption
from pypower.rundcpf import rundcpf


def parse_case(text):
    """Of a tidily written file, and independently of the reader under test."""
    text = re.sub(r"%.*", "", text)

    def value(cell):
        above, _, below = cell.partition("/")
        return float(above) / (float(below or 1) if "sqrt" not in below else 3**0.5)

    case = {"version": "2", "baseMVA": value(re.search(r"mpc\.baseMVA\s*=\s*([^;]+)", text)[1])}
    for name in ("bus", "gen", "branch"):
        rows = re.split(r"[;\n]", re.search(rf"mpc\.{name}\s*=\s*\[(.*?)\]", text, re.DOTALL)[1])
        case[name] = np.array([[value(cell) for cell in row.split()] for row in rows if row.split()])
    return case


def write_case(case):
    tables = "".join(
        f"mpc.{name} = [\n" + "".join("\t" + "\t".join(map(repr, row)) + ";\n" for row in case[name].tolist()) + "];\n"
        for name in ("bus", "gen", "branch")
    )
    return f"function mpc = made\nmpc.version = '2';\nmpc.baseMVA = {case['baseMVA']};\n{tables}"


def dc_power_flow(case):
    """The ends and the MW of the branches in service, and the angle in radians of each bus that is not isolated."""
    padded = {**case, "gen": np.pad(case["gen"], ((0, 0), (0, max(0, 21 - case["gen"].shape[1]))))}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        result, success = rundcpf(padded, ppoption(VERBOSE=0, OUT_ALL=0))
    assert success
    bus, branch = result["bus"][result["bus"][:, 1] != 4], result["branch"]
    branch = branch[(branch[:, 10] != 0) & np.isin(branch[:, :2], bus[:, 0]).all(axis=1)]
    return branch[:, :2].astype(int), branch[:, 13], np.radians(bus[np.argsort(bus[:, 0]), 8])
