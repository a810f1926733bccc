"""A real Neo4j server with our plugin, on loopback, for the tests, the benchmark and the demo.

Maven builds the plugin and supplies the server's jars. The server keeps everything in a temporary folder.
"""

import fcntl
import os
import re
import secrets
import shutil
import socket
import subprocess
import tempfile
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from neo4j import Driver, GraphDatabase

PROJECT = Path(__file__).resolve().parent.parent / "client" / "neo4j"
JAR = PROJECT / "target" / "plugins" / "minsum-neo4j.jar"


class MissingToolError(Exception):
    """Maven, or a recent enough Java, is not installed."""


@dataclass(frozen=True)
class Release:
    version: str
    java: int  # the oldest that it runs on
    main_class: str
    # What would contact other hosts. A release refuses to start with a key that it does not know.
    switched_off: tuple[str, ...]


_REPORTS = ("dbms.usage_report.enabled", "client.allow_telemetry", "server.bolt.telemetry.enabled")
OLDEST = Release("5.26.30", 17, "org.neo4j.server.CommunityEntryPoint", _REPORTS)
NEWEST = Release(
    "2026.08.1",
    21,
    "org.neo4j.server.Neo4jCommunity",
    (*_REPORTS, "dbms.fleet_manager.enabled", "server.fleet_discovery.enabled"),
)

# For a server that lives a minute and holds little, starting soon matters more than running fast.
SHORT_LIVED = ("-Xmx512m", "-XX:TieredStopAtLevel=1", "-XX:+UseSerialGC")

_START_SECONDS = 1800  # only a guard against a hang
_OPENED = ("java.nio", "java.io", "sun.nio.ch", "java.util.concurrent")


@dataclass(frozen=True)
class Neo4j:
    address: str
    password: str
    home: Path
    process: subprocess.Popen[bytes]

    def driver(self, user: str = "neo4j") -> Driver:
        return GraphDatabase.driver(self.address, auth=(user, self.password), telemetry_disabled=True)

    def log(self) -> str:
        return (self.home / "console.log").read_text()


def maven(*arguments: str) -> None:
    """Run Maven in the plugin's folder. Runs take turns, since they share that folder and the downloads."""
    if not (shutil.which("mvn") and shutil.which("javac")):
        raise MissingToolError("Maven and a JDK, 17 or later, must be on the PATH")
    with (PROJECT / "pom.xml").open() as turn:
        fcntl.flock(turn, fcntl.LOCK_EX)
        command = ["mvn", "--batch-mode", "--quiet", *arguments]
        done = subprocess.run(command, cwd=PROJECT, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)
    if done.returncode:
        raise RuntimeError(f"`{' '.join(command)}` failed:\n{done.stdout}")


def build_jar() -> None:
    maven("-Dmaven.test.skip", "package")


def find_java(least: int) -> Path:
    """The java of JAVA_HOME or the PATH if it is recent enough, and otherwise one that the system has installed."""
    homes = [Path(home) for home in [os.environ.get("JAVA_HOME")] if home]
    homes += [Path(java).resolve().parents[1] for java in [shutil.which("java")] if java]
    for home in (*homes, *sorted(Path("/usr/lib/jvm").glob("*"))):
        facts = (home / "release").read_text() if (home / "release").is_file() else ""
        if (version := re.search(r'JAVA_VERSION="(\d+)', facts)) and int(version[1]) >= least:
            return home / "bin" / "java"
    raise MissingToolError(f"Java {least} or later must be in JAVA_HOME, on the PATH or under /usr/lib/jvm")


@contextmanager
def running_neo4j(
    release: Release, settings: Mapping[str, object], java_options: Sequence[str] = SHORT_LIVED
) -> Iterator[Neo4j]:
    """Start a server with the jar as it was last built, and wait until it answers."""
    java = find_java(release.java)
    with tempfile.TemporaryDirectory(prefix="minsum-neo4j-") as folder:
        home, port = Path(folder), _free_port()
        _install(home, release, {"server.bolt.listen_address": f"127.0.0.1:{port}", **settings})
        class_path = f"{home}/plugins/*:{home}/conf:{_server_jars(release, home)}"
        command = [java, *java_options, *(f"--add-opens=java.base/{package}=ALL-UNNAMED" for package in _OPENED)]
        command += ["-cp", class_path, release.main_class]
        command += [f"--home-dir={home}", f"--config-dir={home}/conf", "--console-mode"]
        with (home / "console.log").open("w") as log:
            process = subprocess.Popen(command, cwd=home, stdin=subprocess.DEVNULL, stdout=log, stderr=log)
        try:
            server = Neo4j(f"bolt://127.0.0.1:{port}", secrets.token_hex(), home, process)
            _wait_until_started(server)
            with GraphDatabase.driver(server.address, auth=("neo4j", "neo4j")) as driver:
                change = "ALTER CURRENT USER SET PASSWORD FROM 'neo4j' TO $password"
                driver.execute_query(change, password=server.password, database_="system")
            yield server
        finally:
            process.kill()  # its data is about to be deleted
            process.wait()


def _install(home: Path, release: Release, settings: Mapping[str, object]) -> None:
    for name in ("conf", "plugins"):
        (home / name).mkdir()
    shutil.copy(JAR, home / "plugins")
    everything = {
        **dict.fromkeys((*release.switched_off, "server.http.enabled", "server.https.enabled"), "false"),
        "server.default_listen_address": "127.0.0.1",
        "server.bolt.enabled": "true",
        "server.memory.pagecache.size": "64m",
        "db.tx_log.preallocate": "false",
        **settings,
    }
    (home / "conf" / "neo4j.conf").write_text("".join(f"{key}={value}\n" for key, value in everything.items()))


def _server_jars(release: Release, home: Path) -> str:
    listing = home / "class-path"
    maven("--file", "server/pom.xml", f"-Dneo4j.version={release.version}", f"-Dmdep.outputFile={listing}")
    return listing.read_text()


def _wait_until_started(server: Neo4j) -> None:
    deadline = time.monotonic() + _START_SECONDS
    while "Started." not in server.log():
        if server.process.poll() is not None or time.monotonic() > deadline:
            raise RuntimeError(f"Neo4j did not start:\n{server.log()}")
        time.sleep(0.1)


def _free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as holder:
        return int(holder.getsockname()[1])
