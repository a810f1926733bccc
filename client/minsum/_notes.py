"""How notes reach the user: through the logger, and with the errors that they could explain."""

import logging
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager

from minsum.errors import InvalidInputError, NotFoundError

# It has no handler, so that Python prints its warnings in a program that has not set up logging.
_log = logging.getLogger("minsum")
_NOTE = "Note on the graph %r: %s"


def log_notes(graph_name: str, notes: Iterable[str]) -> None:
    for note in notes:
        _log.warning(_NOTE, graph_name, note, extra={"note": note})


def log_estimate(graph_name: str, seconds: float) -> None:
    """The record also has the seconds, by which a command tells that this note cannot wait for the answer."""
    hours = seconds / 3600
    length = f"{hours:.1f} hours" if hours < 48 else f"{hours / 24:,.0f} days"
    note = f"This is estimated to take about {length}. To have long work refused, set a work limit."
    _log.warning(_NOTE, graph_name, note, extra={"note": note, "estimated_seconds": seconds})


@contextmanager
def explained_by(notes: Sequence[str]) -> Iterator[None]:
    """An unknown node or an unbalanced circuit often comes of how the graph was read, so such errors tell that too."""
    try:
        yield
    except (InvalidInputError, NotFoundError) as error:
        error.args = ("\nnote: ".join([str(error), *(note for note in notes if note not in str(error))]),)
        raise
