"""The `minsum` command."""

from minsum_server.cli.entry import main

__all__ = ["main"]
