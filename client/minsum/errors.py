"""What the client raises."""


class MinSumError(Exception):
    """The base of every failure.

    >>> try:
    ...     client.graph("absent")
    ... except minsum.MinSumError as error:
    ...     print(error)
    There is no graph named 'absent'.
    """


class InvalidInputError(MinSumError, ValueError):
    """The request is wrong; the message names the cause.

    >>> client.upload("pair", ([1, 2], [2]))
    Traceback (most recent call last):
    minsum.errors.InvalidInputError: The lengths differ: 2 sources, 1 targets.
    """


class NotFoundError(MinSumError, LookupError):
    """No such graph, node, edge or file.

    >>> client.generate("ring", "cycle:4").resistance([(0, 9)])
    Traceback (most recent call last):
    minsum.errors.NotFoundError: A pair names node 9, which is not in the graph.
    """


class GraphChangedError(MinSumError):
    """The name now stands for another graph. Fetch it anew with Client.graph.

    >>> old, new = client.generate("ring", "cycle:4"), client.generate("ring", "cycle:5")
    >>> old.edges()
    Traceback (most recent call last):
    minsum.errors.GraphChangedError: The graph 'ring' has been replaced or edited since it was looked up.
    """


class ResourceExhaustedError(MinSumError):
    """The request is past a limit, or does not fit in the server's memory or disk.

    >>> client.generate("huge", "grid:100000x100000")
    Traceback (most recent call last):
    minsum.errors.ResourceExhaustedError: ...
    """


class BusyError(ResourceExhaustedError):
    """The server is full for now; the same request may succeed later.

    >>> for wait in (1, 2, 4, 8):
    ...     try:
    ...         graph = client.generate("ring", "cycle:4")
    ...         break
    ...     except minsum.BusyError:
    ...         time.sleep(wait)
    >>> graph.node_count
    4
    """


class AuthenticationError(MinSumError):
    """The token is missing or wrong.

    >>> with minsum.Client(address, token="a guess") as stranger:
    ...     stranger.graphs()
    Traceback (most recent call last):
    minsum.errors.AuthenticationError: The bearer token is missing or wrong.
    """


class DeadlineExceededError(MinSumError, TimeoutError):
    """The call's timeout passed.

    >>> graph = client.generate("torus", "torus:21x21")
    >>> graph.solve_flow({0: 1, 1: -1}, method="plain", iterations=10**9, timeout=0.1)
    Traceback (most recent call last):
    minsum.errors.DeadlineExceededError: ...
    """


class UnavailableError(MinSumError, ConnectionError):
    """The server cannot be reached, or is shutting down.

    >>> closed = minsum.Client(address)
    >>> closed.close()
    >>> closed.graphs()
    Traceback (most recent call last):
    minsum.errors.UnavailableError: The client is closed: ...
    """


class ServerError(MinSumError):
    """The server failed, or found a stored graph damaged.

    >>> try:
    ...     graph = client.graph("triangle")
    ... except (minsum.NotFoundError, minsum.ServerError):  # absent or damaged, so store it again
    ...     graph = client.generate("triangle", "cycle:3")
    >>> graph.node_count
    3
    """


class NotConvergedError(MinSumError):
    """An answer missed its tolerance where it could not be returned with its diagnostics.

    >>> graph = plugin.project("roads", "MATCH (a:Town)-[r:Road]->(b:Town) RETURN a.name, b.name, r.lanes")
    >>> plugin.write_voltage("roads", {"a": 0.1, "b": 0.2, "c": -0.3}, label="Town", key="name", tolerance=1e-30)
    Traceback (most recent call last):
    minsum.errors.NotConvergedError: The answer has not converged, so it was not used. ...
    """


class DatabaseError(MinSumError):
    """A graph database cannot be reached, or failed.

    >>> with neo4j.GraphDatabase.driver(bolt_address, auth=("root", "a guess")) as stranger:
    ...     minsum.plugins.bolt.Plugin(stranger, client).project("roads", "MATCH (a)-->(b) RETURN a.name, b.name")
    Traceback (most recent call last):
    minsum.errors.DatabaseError: The database says: ...
    """


class ConvergenceWarning(UserWarning):
    """An answer was returned that missed its tolerance.

    >>> graph = client.generate("torus", "torus:9x9")
    >>> with warnings.catch_warnings(action="error", category=minsum.ConvergenceWarning):
    ...     graph.solve_voltage({0: 1, 1: -1}, method="plain", max_iterations=1)
    Traceback (most recent call last):
    minsum.errors.ConvergenceWarning: Not converged. ...
    """
