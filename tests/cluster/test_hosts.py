"""Ranks on two test hosts: network namespaces that are joined to each other, and to nothing else."""

import json
import shlex
import subprocess
import sys
import uuid
from pathlib import Path

import pytest

import minsum_server
from benchmarks.processes import serving
from tests.support import GUARD, require_tools, skip_outside_ci

ADDRESSES = "10.19.0.1", "10.19.0.2"
OVER_TCP = {"MPIR_CVAR_CH4_NETMOD": "ofi", "FI_PROVIDER": "tcp", "FI_TCP_IFACE": "wire"}

CLIENT = """
import sys, minsum
with minsum.Client(sys.argv[1]) as client:
    graph = client.generate("g", "torus:201x201")
    voltages = graph.solve_voltage({0: 1, 1: -1}, nodes=[0, 1]).voltages
    print(voltages[0] - voltages[1], flush=True)
    try:
        graph.solve_flow({0: 1, 1: -1}, method="plain", iterations=2_000_000_000, timeout=float(sys.argv[2]))
    except minsum.MinSumError as error:
        print(type(error).__name__)
"""


def ip(*arguments):
    return subprocess.run(["ip", *arguments], check=True, capture_output=True, text=True).stdout


@pytest.fixture
def hosts():
    require_tools("ip", "unshare")
    names, made = [f"minsum-{uuid.uuid4().hex[:8]}" for _ in ADDRESSES], []
    try:
        for name in names:
            if subprocess.run(["ip", "netns", "add", name]).returncode:
                skip_outside_ci("this test needs the right to make network namespaces")
            made.append(name)
        ip("-n", names[0], "link", "add", "name", "wire", "type", "veth", "peer", "name", "wire", "netns", names[1])
        for name, address in zip(names, ADDRESSES, strict=True):
            ip("-n", name, "address", "add", f"{address}/24", "dev", "wire")
            for device in ("lo", "wire"):
                ip("-n", name, "link", "set", "dev", device, "up")
        yield names
    finally:
        for name in made:
            ip("netns", "delete", name)


def test_two_hosts_solve_over_tcp_and_the_job_ends_when_one_is_cut_off(hosts, tmp_path):
    on_first, login = ["ip", "netns", "exec", hosts[0]], tmp_path / "login"
    login.write_text(  # stands in for ssh, which is given its options and the host before the command
        f'#!/bin/sh\nwhile [ "$1" != {ADDRESSES[1]} ]; do shift; done; shift\n'
        f'exec ip netns exec {shlex.quote(hosts[1])} unshare --uts sh -c "hostname second; $*"\n'
    )
    login.chmod(0o700)
    mpiexec = [Path(sys.executable).with_name("mpiexec"), "-launcher", "ssh", "-launcher-exec", login]
    launcher = [*on_first, *mpiexec, "-localhost", ADDRESSES[0], "-hosts", ",".join(ADDRESSES), "-n", 2]
    flags = "--data-dir", tmp_path / "data", "--rank-timeout", 4, "--threads", 1
    ask = [*on_first, sys.executable, "-c", CLIENT]
    with (
        serving(*flags, launcher=launcher, environment=OVER_TCP) as server,
        subprocess.Popen([*ask, server.address, str(GUARD)], stdout=subprocess.PIPE) as client,
    ):
        try:
            assert float(client.stdout.readline()) == pytest.approx((201**2 - 1) / (2 * 201**2))
            (link,) = json.loads(ip("-n", hosts[1], "-json", "-statistics", "link", "show", "dev", "wire"))
            assert link["stats64"]["tx"]["bytes"] > 8 * 201**2 / 2  # its half of the voltages, at the least
            ip("-n", hosts[1], "link", "set", "dev", "wire", "down")
            assert server.process.wait(GUARD) != 0
            assert client.stdout.readline().strip() == b"UnavailableError"
        finally:
            client.kill()
        assert "rank 0 has heard nothing from rank 1 on second for 4 seconds" in server.log_file.read_text()
    with minsum_server.embedded(data_dir=tmp_path / "data") as client:
        assert client.graph("g").solve_voltage({0: 1, 1: -1}).diagnostics.converged
