import csv
import io
from types import SimpleNamespace

import pytest

from minsum_server.cli import main


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    """Runs a command line in a fresh folder, after writing the files that are given as keywords."""
    monkeypatch.chdir(tmp_path)

    def run(line, *more, **files):
        for name, text in files.items():
            (tmp_path / f"{name}.csv").write_text(text)
        try:
            status = main([*line.split(), *map(str, more)])
        except SystemExit as stop:
            status = stop.code
        out, err = capsys.readouterr()
        rows = list(csv.reader(io.StringIO(out)))
        return SimpleNamespace(status=status, out=out, err=err, rows=rows, last=[row[-1] for row in rows[1:]])

    return run
