"""The commands of a server's operator: serve, compile and health."""

import argparse
import os
from dataclasses import fields
from typing import Any

from minsum_server.cli import connection
from minsum_server.errors import InputError
from minsum_server.service.settings import Settings, switch

_FLAGS = [setting for setting in fields(Settings) if setting.metadata]


def add_commands(commands: Any) -> None:
    parser = commands.add_parser(
        "serve",
        help="run the server",
        description="Run the server. Each option is also a variable: --data-dir is MINSUM_DATA_DIR.",
        allow_abbrev=False,
    )
    for setting in _FLAGS:
        flag, details = f"--{setting.name.replace('_', '-')}", setting.metadata
        if details["parse"] is switch:
            parser.add_argument(flag, action="store_true", default=None, help=details["help"])
        else:
            default = "" if setting.default is None else f" (default: {setting.default})"
            parser.add_argument(flag, type=details["parse"], metavar=details["metavar"], help=details["help"] + default)
    parser.set_defaults(run=_serve)

    parser = commands.add_parser("compile", help="compile the kernels now instead of on first use")
    parser.set_defaults(run=_compile)

    parser = commands.add_parser("health", help="exit with 0 if a server is serving")
    connection.add_arguments(parser, embeds=False)
    parser.set_defaults(run=_health)


def read_settings(args: argparse.Namespace) -> Settings:
    """Flags win over variables."""
    given: dict[str, Any] = {"token": os.environ.get("MINSUM_TOKEN") or None}
    for setting in _FLAGS:
        variable = f"MINSUM_{setting.name.upper()}"
        if (value := getattr(args, setting.name)) is not None:
            given[setting.name] = value
        elif text := os.environ.get(variable):
            try:
                given[setting.name] = setting.metadata["parse"](text)
            except ValueError:
                raise InputError(f"{variable} cannot be {text!r} ({setting.metadata['help']}).") from None
    return Settings(**given)


def _serve(args: argparse.Namespace) -> int:
    from minsum_server.service.daemon import serve

    serve(read_settings(args))
    return 0


def _compile(args: argparse.Namespace) -> int:
    from minsum_server.service.warm_up import warm_up

    warm_up()
    return 0


def _health(args: argparse.Namespace) -> int:
    with connection.remote_client(args) as client:
        is_serving = client.is_serving(timeout=5)
    print("SERVING" if is_serving else "NOT_SERVING")
    return 0 if is_serving else 1
