"""Reaches a server, or embeds one."""

import argparse
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import minsum_server
from minsum import Client
from minsum_server.service.settings import read_token

DEFAULT_SERVER = "127.0.0.1:50051"


def add_arguments(parser: argparse.ArgumentParser, embeds: bool = True) -> None:
    group = parser.add_argument_group("server", "A token can also be given in MINSUM_TOKEN.")
    otherwise = "embed one" if embeds else DEFAULT_SERVER
    group.add_argument(
        "--server",
        metavar="ADDRESS",
        default=os.environ.get("MINSUM_SERVER") or (None if embeds else DEFAULT_SERVER),
        help=f"the server to use (default: MINSUM_SERVER, else {otherwise})",
    )
    token_file = os.environ.get("MINSUM_TOKEN_FILE") or None
    group.add_argument("--token-file", metavar="F", type=Path, default=token_file, help="a file with the bearer token")
    group.add_argument("--tls", action="store_true", help="use TLS, trusting the system's authorities")
    group.add_argument("--tls-ca", metavar="F", help="use TLS, trusting this authority")
    group.add_argument("--tls-cert", metavar="F", help="a client certificate")
    group.add_argument("--tls-key", metavar="F", help="the client certificate's key")


@contextmanager
def connect(args: argparse.Namespace) -> Iterator[Client]:
    with remote_client(args) if args.server else minsum_server.embedded() as client:
        yield client


def remote_client(args: argparse.Namespace) -> Client:
    token = read_token(args.token_file, os.environ.get("MINSUM_TOKEN") or None)
    return Client(
        args.server, token=token, tls=args.tls, tls_ca=args.tls_ca, tls_cert=args.tls_cert, tls_key=args.tls_key
    )
