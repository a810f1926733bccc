"""Runs the snippets of the README and the manual. As a script, it renews the output and the pictures that they show.

What is done with a block depends on its language:

    sh        Its lines are run, except those that start a server or another tool.
    console   The same for the lines that begin with "$ ". The lines under each are what it prints.
    python    It is run. All blocks of a page share their names, and begin with `minsum` and a `client`.
    pycon     The same, as a doctest.

A block that cannot run here follows a comment such as `<!-- not run: it needs a Neo4j server -->`.
"""

import doctest
import io
import math
import os
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import chdir, contextmanager, redirect_stderr, redirect_stdout
from pathlib import Path
from typing import Any, NamedTuple
from unittest import mock

import minsum
from minsum_server.cli import main
from minsum_server.service.server import Server
from minsum_server.service.settings import Settings

ROOT = Path(__file__).resolve().parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]

_BLOCK = re.compile(r"^(<!-- not run: .+ -->\n)?```(\w*)\n((?s:.*?))^```$", re.MULTILINE)
_RUNNABLE = re.compile(r"(minsum (?!serve|compile)|cat |head |cd \S+$)")
_NUMBER = re.compile(r"(-?\d+(?:\.\d+)?(?:e[-+]?\d+)?)")
# The course of a solve depends on the machine and its threads.
_COURSE = re.compile(r"(?:(?<= by elimination)| after [\d,]+ iterations?) in .*")
_USUAL_ADDRESS = "127.0.0.1:50051"


class Block(NamedTuple):
    language: str
    text: str
    is_run: bool


def blocks(page: Path) -> list[Block]:
    return [Block(language, text, not excuse) for excuse, language, text in _BLOCK.findall(page.read_text())]


def agree(shown: str, printed: str) -> bool:
    """Whether two outputs differ only in the course of a solve and in what the default tolerance leaves open."""
    first, second = (_NUMBER.split(_COURSE.sub("", text)) for text in (shown, printed))
    numbers = zip(first[1::2], second[1::2], strict=False)
    return first[::2] == second[::2] and all(math.isclose(*map(float, n), rel_tol=1e-6, abs_tol=1e-7) for n in numbers)


class Reader:
    """Someone who types in the blocks of one page, in order."""

    def __init__(self, client: minsum.Client, address: str) -> None:
        self._address = address
        self._names: dict[str, Any] = {"minsum": minsum, "client": client}

    def follow(self, block: Block) -> str:
        """Returns the block as it should read. A snippet that fails raises."""
        match block.language if block.is_run else "":
            case "sh":
                for line in filter(_RUNNABLE.match, block.text.replace("\\\n", "").splitlines()):
                    self._command(line)
            case "console":
                commands = re.findall(r"^\$ ((?:.*\\\n)*.*)", block.text, re.MULTILINE)
                return "".join(f"$ {line}\n" + self._command(line.replace("\\\n", "")) for line in commands)
            case "python":
                self._python(block.text, "exec")
            case "pycon":
                return "".join(
                    self._prompt(example.source) for example in doctest.DocTestParser().get_examples(block.text)
                )
        return block.text

    def _command(self, line: str) -> str:
        """minsum runs in this process, which saves loading it for each line."""
        command, _, pipe = line.replace(_USUAL_ADDRESS, self._address).partition(" | ")
        program, *arguments = shlex.split(command, comments=True)
        if program == "cd":
            os.chdir(*arguments)
            return ""
        if program != "minsum":
            return subprocess.check_output(line, shell=True, text=True)
        with redirect_stdout(io.StringIO()) as rows, redirect_stderr(io.StringIO()) as summary:
            status = main(arguments)
        if status:
            raise RuntimeError(f"`{line}` ended with status {status}:\n{summary.getvalue()}")
        piped = subprocess.check_output(pipe, shell=True, text=True, input=rows.getvalue()) if pipe else rows.getvalue()
        return re.sub(r"minsum: compiling .*\n", "", summary.getvalue()) + piped

    def _python(self, source: str, mode: str) -> str:
        with redirect_stdout(io.StringIO()) as printed, mock.patch("sys.displayhook", sys.__displayhook__):
            exec(compile(source.replace(_USUAL_ADDRESS, self._address), "<manual>", mode), self._names)
        return printed.getvalue()

    def _prompt(self, source: str) -> str:
        typed = ">>> " + source.rstrip("\n").replace("\n", "\n... ")
        return f"{typed}\n{self._python(source, 'single')}"


@contextmanager
def reading(folder: Path) -> Iterator[Reader]:
    """A reader in a folder that looks like a clone, with a server running."""
    shutil.copytree(ROOT / "examples/data", folder / "examples/data")
    server = Server(Settings(listen="127.0.0.1:0"))
    server.grpc.start()
    try:
        with chdir(folder), minsum.Client(server.address) as client:
            yield Reader(client, server.address)
    finally:
        server.stop(1)


def renew(page: Path) -> None:
    """Rewrite the outputs that no longer agree, and copy each picture that the page both draws and shows."""

    def renewed(found: re.Match[str]) -> str:
        excuse, language, text = found.groups("")
        real = reader.follow(Block(language, text, not excuse))
        return found[0] if agree(text, real) else f"```{language}\n{real}```"

    with tempfile.TemporaryDirectory() as folder, reading(Path(folder)) as reader:
        page.write_text(text := _BLOCK.sub(renewed, page.read_text()))
        for shown in map(Path, re.findall(r"!\[.*?\]\((.*?)\)", text)):
            for drawn in Path(folder).rglob(shown.name):
                shutil.copy(drawn, page.parent / shown)


if __name__ == "__main__":
    for page in [Path(name).resolve() for name in sys.argv[1:]] or PAGES:
        renew(page)
