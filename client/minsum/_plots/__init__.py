"""Pictures of results. Only plot() imports this package, since it needs Matplotlib and SciPy.

Results import it, so it imports no result and no Graph, and takes them untyped.
"""

try:
    import matplotlib  # noqa: F401
    import scipy  # noqa: F401
except ImportError as error:
    raise ImportError(
        f"plot() needs {error.name}. Install the extra minsum-client[plot]: from a clone, pip install './client[plot]'."
    ) from None
