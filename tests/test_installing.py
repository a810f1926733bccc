"""The package works outside the checkout: as the image installs it, from a wheel, from git, and the client alone."""

import json
import os
import re
import shlex
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
from numba.core.caching import UserProvidedCacheLocator

from benchmarks.processes import running, serving
from minsum import Client
from tests.support import ROOT, bound_by_permissions

LITTER = shutil.ignore_patterns("__pycache__", ".*_cache", "target")

# Takes each shape of call, both kinds of id, and a refusal.
PROGRAM = """
import sys
import minsum

with minsum.Client(sys.argv[1]) as client:
    path = client.upload("path", (range(99_999), range(1, 100_000)))
    assert abs(path.solve_flow({0: 1, 99_999: -1}).flows - 1).max() < 1e-9
    assert abs(client.generate("ring", "cycle:4").solve_voltage(fixed={0: 1, 2: 0}).voltages[1] - 0.5) < 1e-9
    try:
        client.graph("absent")
    except minsum.NotFoundError:
        print(*client.upload("pair", (["x"], ["y"], [4])).resistance([("x", "y")]).resistances)
"""


def run(*command, **options):
    return subprocess.run(list(map(str, command)), check=True, stdout=subprocess.PIPE, text=True, **options).stdout


def dependencies(folder):
    return tomllib.loads((folder / "pyproject.toml").read_text())["project"]["dependencies"]


def floors(requirements):
    return [line.replace(">=", "==") for line in requirements]


def dockerfile():
    text = re.sub(r"\\\n", " ", (ROOT / "Dockerfile").read_text())
    return [line.split(" ", 1) for line in text.splitlines() if line and not line.startswith("#")]


def lend_kernels(package, cache):
    """Copy the checkout's compiled kernels for an installed package, since compiling them again takes minutes.

    That `minsum compile` leaves none out is tested with the server's start.
    """
    for folder in (ROOT / "server/minsum_server").rglob("__pycache__"):
        installed = package / folder.relative_to(ROOT / "server/minsum_server")
        own = cache / UserProvidedCacheLocator.get_suitable_cache_subpath(installed)
        if folder.parent.name != "graph":  # so that the image's own command has some to compile
            shutil.copytree(folder, own, ignore=shutil.ignore_patterns("*.pyc"))


def test_the_images_commands_install_compile_and_serve(tmp_path):
    """Runs the Dockerfile's ENV, COPY, RUN, HEALTHCHECK and CMD under a folder. Creating the user is left out."""

    def moved(text):
        return re.sub(r"(?<![\w/])/(opt|var|src|data|import)\b", rf"{tmp_path}/\1", text)

    kept = {
        name: value
        for name, value in os.environ.items()
        if not name.startswith(("PYTHON", "NUMBA", "MINSUM", "VIRTUAL"))
    }
    (tmp_path / "bin").mkdir()
    (tmp_path / "bin/python").symlink_to(Path(sys.executable).resolve())
    variables, commands = kept | {"PATH": f"{tmp_path}/bin:/usr/bin:/bin", "PIP_COMPILE": "0"}, {}
    for instruction, rest in dockerfile():
        if instruction == "ENV":
            variables |= dict(pair.replace("$PATH", variables["PATH"]).split("=") for pair in moved(rest).split())
        elif instruction == "COPY":
            *sources, target = moved(rest).split()
            for source in sources:
                if (ROOT / source).is_dir():
                    shutil.copytree(ROOT / source, target, ignore=LITTER)
                else:
                    Path(target).mkdir(exist_ok=True)
                    shutil.copy(ROOT / source, target)
        elif instruction == "RUN" and "useradd" not in rest:
            if rest == "minsum compile":
                (package,) = tmp_path.glob("opt/minsum/lib/*/site-packages/minsum_server")
                lend_kernels(package, Path(variables["NUMBA_CACHE_DIR"]))
            run("sh", "-c", moved(rest), env=variables, cwd=tmp_path)
        elif instruction in ("CMD", "HEALTHCHECK"):
            commands[instruction] = json.loads(rest[rest.index("[") :])
    assert dict(dockerfile())["USER"] not in ("0", "root")

    shutil.copy(ROOT / "examples/data/petersen.graph", tmp_path / "import")
    run("chmod", "-R", "a-w", variables["NUMBA_CACHE_DIR"])  # as it is for any user but the image's own
    serve = bound_by_permissions(commands["CMD"])
    with running(serve, env=variables | {"MINSUM_LISTEN": "127.0.0.1:0"}, cwd=tmp_path) as server:
        assert run(*commands["HEALTHCHECK"], env=variables | {"MINSUM_SERVER": server.address}) == "SERVING\n"
        with Client(server.address) as client:
            graph = client.load("petersen", "petersen.graph")
            assert graph.resistance([(1, 2)]).resistances == pytest.approx([0.6])
            assert graph.solve_flow({1: 1, 2: -1}, method="plain").diagnostics.converged
            assert graph.walk_tv(3).gamma[2] == pytest.approx(1 / 3)
            for generator in ("regular:100000,6", "grid:300x300"):
                assert client.generate("large", generator).resistance(among=range(6)).diagnostics.converged
            assert (
                client.upload("text", ROOT / "examples/data/lines.csv")
                .solve_flow(leaks={"mill": 1})
                .diagnostics.converged
            )
        assert "compiling" not in server.log_file.read_text()
    assert any((tmp_path / "data").glob("petersen-*"))


def test_compose_publishes_on_loopback_and_mounts_imports_read_only():
    model = run(Path(sys.executable).with_name("docker-compose"), "config", "--format", "json", cwd=ROOT)
    service = json.loads(model)["services"]["minsum"]
    assert [port["host_ip"] for port in service["ports"]] == ["127.0.0.1"]
    assert {mount["target"]: mount.get("read_only", False) for mount in service["volumes"]} == {
        "/data": False,
        "/import": True,
    }


def test_the_neo4j_profile_points_the_jar_at_the_service_and_publishes_on_loopback():
    compose = Path(sys.executable).with_name("docker-compose")
    services = json.loads(run(compose, "--profile", "neo4j", "config", "--format", "json", cwd=ROOT))["services"]
    (port,) = services["minsum"]["ports"]
    assert services["neo4j"]["environment"]["NEO4J_dbms_minsum_address"] == f"minsum:{port['target']}"
    assert {port["host_ip"] for port in services["neo4j"]["ports"]} == {"127.0.0.1"}
    assert run(compose, "config", "--services", cwd=ROOT).split() == ["minsum"]


@pytest.mark.parametrize("origin", ["wheel", "git"])
def test_an_installed_package_solves_and_keeps_its_kernels_though_it_is_read_only(tmp_path, origin):
    source, target = tmp_path / "source", tmp_path / "installed"
    for name in ("client", "server"):
        shutil.copytree(ROOT / name, source / name, ignore=LITTER)
    for name in ("pyproject.toml", "README.md", ".gitignore"):
        shutil.copy(ROOT / name, source)
    if origin == "wheel":
        run(sys.executable, "-m", "build", source)
        (package,) = (source / "dist").glob("*.whl")
    else:
        for command in ("init -q", "add .", "-c user.name=test -c user.email=test@example.invalid commit -qm source"):
            run("git", *shlex.split(command), cwd=source)
        package = f"git+{source.as_uri()}"
    run(sys.executable, "-m", "pip", "install", "--no-deps", "--target", target, package)
    for folder in list(target.rglob("__pycache__")):  # a file in its place stops root from writing too
        shutil.rmtree(folder)
        folder.touch()
    (tmp_path / "not-a-folder").touch()
    home = tmp_path / ("home" if origin == "wheel" else "not-a-folder")
    variables = {"PYTHONPATH": str(target), "HOME": str(home), "TMPDIR": str(tmp_path)}
    command = [target / "bin/minsum", "resistance", ROOT / "examples/data/lines.csv", "--pair", "north", "south"]
    first, second = (
        subprocess.run(command, env=variables, cwd=tmp_path, capture_output=True, text=True) for _ in range(2)
    )
    assert float(second.stdout.split(",")[-1]) == pytest.approx(2.75)  # 5/8 A through 2 Ω, then 3/8 A through 4 Ω
    assert ("compiling" in first.stderr, "compiling" in second.stderr) == (True, False)


@pytest.mark.parametrize("machine", ["x86_64", "aarch64"])
def test_every_dependency_of_the_image_has_a_wheel(tmp_path, machine):
    python = re.match(r"python:([\d.]+)-slim", dict(dockerfile())["FROM"])[1]
    standards = ["manylinux2014", *(f"manylinux_2_{glibc}" for glibc in range(17, 37))]  # up to that of Debian 12
    target = ["--python-version", python, *(f"--platform={standard}_{machine}" for standard in standards)]
    resolving = ["install", "--dry-run", "--quiet", "--report=-", "--only-binary=:all:", "--target", tmp_path]
    report = json.loads(run(sys.executable, "-m", "pip", *resolving, *target, *dependencies(ROOT)))
    wheels = {package["metadata"]["name"].lower(): package["download_info"]["url"] for package in report["install"]}
    assert all(wheel.endswith((f"{machine}.whl", "-any.whl")) for wheel in wheels.values())
    assert machine in wheels["networkit"]


def test_the_client_works_alone_with_the_oldest_libraries_that_it_allows(tmp_path):
    run(sys.executable, "-m", "venv", tmp_path)
    clean = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    run(
        tmp_path / "bin/pip",
        "install",
        "--no-compile",
        ROOT / "client",
        *floors(dependencies(ROOT / "client")),
        env=clean,
    )
    installed = {row["name"].lower() for row in json.loads(run(tmp_path / "bin/pip", "list", "--format", "json"))}
    assert installed - {"pip", "setuptools", "typing_extensions"} == {"minsum-client", "grpcio", "numpy", "protobuf"}
    with serving() as server:
        assert run(tmp_path / "bin/python", "-W", "error", "-c", PROGRAM, server.address, env=clean) == "0.25\n"


def test_the_server_works_with_the_oldest_grpc_and_protobuf_that_it_allows(tmp_path):
    oldest = floors(line for line in dependencies(ROOT) if line.startswith(("grpcio", "protobuf")))
    run(sys.executable, "-m", "pip", "install", "--no-compile", "--target", tmp_path, *oldest)
    with serving(environment={"PYTHONPATH": os.pathsep.join([str(tmp_path), *sys.path])}) as server:
        assert run(sys.executable, "-c", PROGRAM, server.address) == "0.25\n"


def test_no_pattern_repeats_a_group_possessively():
    """Before 3.11.5, as in Debian 12, Python matches (?:x)*+ wrongly. An atomic group, (?>(?:x)*), means the same."""
    files = [file for folder in ("server", "client/minsum") for file in (ROOT / folder).rglob("*.py")]
    repeat = re.compile(r"(?<!\\)\)(?:[*+?]|\{\d*,\d*\})\+")
    assert [file.name for file in files if "_pb2" not in file.name and repeat.search(file.read_text())] == []
