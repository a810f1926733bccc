"""The commands of release 1.1.0 print the columns that they printed, in their order, and the same rows."""

import csv
import json
import re
import shlex
import shutil
from contextlib import suppress
from pathlib import Path

import ladybug
import pyarrow.parquet
import pytest

from benchmarks.processes import serving
from minsum_server.cli import main
from tests.compatibility.recordings import RECORDED, differences

# A session is a paragraph of commands, each followed by what it printed. Its first line is its title.
SESSIONS = dict(
    paragraph.split("\n", 1) for paragraph in (RECORDED / "commands-1.1.0.txt").read_text().strip().split("\n\n")
)


@pytest.fixture(scope="module")
def server():
    with serving() as server:
        yield server


def run(words, capsys):
    """What a command prints. Besides minsum, there are commands that write and show its files."""
    match words:
        case ["minsum", *arguments]:
            status = main(arguments)
            return capsys.readouterr().out + (f"exit status {status}\n" if status else "")
        case ["write", name, *lines]:
            Path(name).write_text("".join(f"{line}\n" for line in lines))
            return ""
        case ["show", name] if name.endswith(".parquet"):
            return pyarrow.parquet.read_table(name).to_pandas().to_csv(index=False)
        case ["show", name]:
            return Path(name).read_text()
        case ["cypher", name, query]:
            with ladybug.Database(name, max_db_size=1 << 30) as database, ladybug.Connection(database) as connection:
                return "".join(",".join(map(str, row)) + "\n" for row in connection.execute(query).get_all())
    raise ValueError(words)


def number_or_text(text):
    with suppress(ValueError):
        return float(text)
    return text


def without_what_may_change(facts):
    return {name: None if name in ("bytes", "notes") else value for name, value in facts.items()}


def parse_json(printed):
    content = json.loads(printed, object_hook=without_what_may_change)
    if "rows" in content:
        content["columns"] = [list(row) for row in content["rows"]]
        content["diagnostics"] = dict.fromkeys(content["diagnostics"])  # since the course of a solve may change
    return content


def parse(printed):
    lines = printed.splitlines()
    if printed.startswith("{"):
        return parse_json(printed)
    if printed.startswith("name  "):  # the facts of a graph
        return without_what_may_change(dict(line.split(maxsplit=1) for line in lines))
    if printed.startswith("ncols"):  # a map
        return [list(map(number_or_text, line.split())) for line in lines]
    # Integers stay text, since ids and counts must be spelt as they were.
    return [[cell if cell.isdigit() else number_or_text(cell) for cell in row] for row in csv.reader(lines)]


@pytest.mark.parametrize("title", SESSIONS)
def test_a_session_prints_what_it_printed(title, unpacked, request, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(shutil.copytree(unpacked("1.1.0") / "examples/data", tmp_path / "data"))
    session = SESSIONS[title] + "\n"
    if "SERVER" in session:
        session = session.replace("SERVER", request.getfixturevalue("server").address)
    for command, released in re.findall(r"^\$ (.*)\n((?:(?!\$ ).*\n)*)", session, re.MULTILINE):
        today = run(shlex.split(command, comments=True), capsys)
        if command.endswith("# the header only"):
            today = today.partition("\n")[0]
        assert list(differences(parse(released), parse(today))) == [], command
