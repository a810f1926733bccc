"""The fixed limits of the service. docs/operations.md lists them."""

import re

from minsum_server.errors import InputError

MAX_NAME_LENGTH = 128
MAX_ID_BYTES = 4096
MAX_COLUMNS = 10_000
MAX_RESPONSE_BYTES = 1 << 20
MAX_MESSAGE_BYTES = 2000  # of an error or a note; gRPC drops calls whose status is much longer
MAX_NOTES = 50


def check_name(name: str) -> str:
    if len(name) > MAX_NAME_LENGTH or not re.fullmatch(r"\w([\w .+@-]*[\w.+@-])?", name):
        raise InputError(
            f"{name[:MAX_NAME_LENGTH]!r} cannot name a graph. Use 1 to {MAX_NAME_LENGTH} letters, digits, inner spaces "
            "and _ . + @ -, beginning with a letter, a digit or _."
        )
    return name


def shorten(message: str) -> str:
    encoded = message.encode(errors="replace")
    return encoded[:MAX_MESSAGE_BYTES].decode(errors="ignore") + ("..." if len(encoded) > MAX_MESSAGE_BYTES else "")
