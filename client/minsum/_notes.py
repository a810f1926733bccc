"""How notes reach the user: through the logger, and with the errors that they could explain."""

import logging
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager

from minsum.errors import InvalidInputError, NotFoundError

# It has no handler, so that Python prints its warnings in a program that has not set up logging.
_log = logging.getLogger("minsum")


def log_notes(graph_name: str, notes: Iterable[str]) -> None:
    for note in notes:
        _log.warning("Note on the graph %r: %s", graph_name, note, extra={"note": note})


@contextmanager
def explained_by(notes: Sequence[str]) -> Iterator[None]:
    """An unknown node or an unbalanced circuit often comes of how the graph was read, so such errors tell that too."""
    try:
        yield
    except (InvalidInputError, NotFoundError) as error:
        error.args = ("\nnote: ".join([str(error), *(note for note in notes if note not in str(error))]),)
        raise
