"""What the client and the server agree on beyond the proto file. It serves those two, and may change with them."""

import ipaddress
from typing import Any

import numpy as np

BUSY_KEY = "minsum-busy"  # trailing metadata of a refusal that is worth retrying


def is_loopback(address: str) -> bool:
    """Whether a HOST:PORT address, or a Unix socket, stays on this machine."""
    host = address.rpartition(":")[0].strip("[]")
    try:
        return host == "localhost" or address.startswith("unix:") or ipaddress.ip_address(host).is_loopback
    except ValueError:
        return False


def write_packed(message: Any, field: str, values: np.typing.NDArray[Any]) -> None:
    """Append 8-byte numbers to a repeated field by parsing their wire form, several times quicker than extend()."""
    header = bytearray([message.DESCRIPTOR.fields_by_name[field].number << 3 | 2])
    size = 8 * len(values)
    while size > 127:
        header.append(size & 127 | 128)
        size >>= 7
    header.append(size)
    little_endian = np.ascontiguousarray(values, values.dtype.newbyteorder("<"))
    message.MergeFromString(b"".join((header, little_endian.data)))


def enum_name(enum: Any, value: int) -> Any:
    """A value of one of our enums in lower case and without its prefix, such as "iteration_limit"."""
    return enum.Name(value).partition("_")[2].lower()


def enum_value(enum: Any, name: str) -> Any:
    """The reverse of enum_name."""
    return enum.Value(f"{enum.DESCRIPTOR.name}_{name}".upper())
