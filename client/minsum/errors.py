"""What the client raises."""


class MinSumError(Exception):
    """The base of every failure."""


class InvalidInputError(MinSumError, ValueError):
    """The request is wrong; the message names the cause."""


class NotFoundError(MinSumError, LookupError):
    """No such graph, node, edge or file."""


class GraphChangedError(MinSumError):
    """The name now stands for another graph. Fetch it anew with Client.graph."""


class ResourceExhaustedError(MinSumError):
    """The request is past a limit, or does not fit in the server's memory or disk."""


class BusyError(ResourceExhaustedError):
    """The server is full for now; the same request may succeed later."""


class AuthenticationError(MinSumError):
    """The token is missing or wrong."""


class DeadlineExceededError(MinSumError, TimeoutError):
    """The call's timeout passed."""


class UnavailableError(MinSumError, ConnectionError):
    """The server cannot be reached, or is shutting down."""


class ServerError(MinSumError):
    """The server failed, or found a stored graph damaged."""


class NotConvergedError(MinSumError):
    """An answer missed its tolerance where it could not be returned with its diagnostics."""


class DatabaseError(MinSumError):
    """A graph database cannot be reached, or failed."""


class ConvergenceWarning(UserWarning):
    """An answer was returned that missed its tolerance."""
