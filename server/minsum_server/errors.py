"""Faults in what a user asked for. Their messages are written for that user."""


class InputError(ValueError):
    """The input is wrong; the message names the cause and the place."""


class SingularError(InputError):
    """Negative conductances leave the circuit without a single answer."""


class NotFoundError(InputError):
    """A graph, node, edge or file that the request names does not exist."""


class LimitError(InputError):
    """The request is well formed but past a stated limit."""


class BusyError(LimitError):
    """The request would fit if the server were idle."""


class ForbiddenError(InputError):
    """The request names a file that clients may not read."""


class ChangedError(InputError):
    """The name stands for another graph than the client expects."""


class DamagedError(Exception):
    """A stored file is not what was written."""
