"""Notes on the command line. A command prints them with its answer; if it fails first, they follow its error."""

import logging
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

_log = logging.getLogger("minsum")


def log_notes(notes: Iterable[str]) -> None:
    """Log notes as the client does its own, so that they are held too."""
    for note in notes:
        _log.warning("%s", note, extra={"note": note})


@contextmanager
def held() -> Iterator[list[str]]:
    """Gather the notes that are logged, instead of letting Python print them."""
    notes: list[str] = []

    def hold(record: logging.LogRecord) -> bool:
        if note := getattr(record, "note", None):
            notes.append(note)
        return not note

    _log.addFilter(hold)
    try:
        yield notes
    finally:
        _log.removeFilter(hold)
