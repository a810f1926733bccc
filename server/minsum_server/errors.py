"""Faults in what a user asked for. Their messages are written for that user."""


class InputError(ValueError):
    """The input is wrong; the message names the cause and the place."""


class NotFoundError(InputError):
    """A graph, node, edge or file that the request names does not exist."""


class LimitError(InputError):
    """The request is well formed but past a stated limit."""
