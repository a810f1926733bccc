"""The minsum server. Its one public name is embedded(); the modules beneath are internal."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from minsum_server.service.server import embedded

__all__ = ["embedded"]


def __getattr__(name: str) -> Any:
    """Import the service on demand, so that `minsum --help` and calls to a remote server start quickly."""
    if name != "embedded":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from minsum_server.service.server import embedded

    return embedded
