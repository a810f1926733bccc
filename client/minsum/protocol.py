"""What the client and the server agree on beyond the proto file. It serves those two, and may change with them."""

import ipaddress
from typing import Any

import numpy as np

BUSY_KEY = "minsum-busy"  # trailing metadata of a refusal that is worth retrying
_LENGTH_DELIMITED = 2  # the wire type of a packed field


def is_loopback(address: str) -> bool:
    """Whether a HOST:PORT address, or a Unix socket, stays on this machine."""
    host = address.rpartition(":")[0].strip("[]")
    try:
        return host == "localhost" or address.startswith("unix:") or ipaddress.ip_address(host).is_loopback
    except ValueError:
        return False


def write_packed(message: Any, field: str, values: np.typing.NDArray[Any]) -> None:
    """Append 8-byte numbers to a repeated field by parsing their wire form, several times quicker than extend()."""
    tag = message.DESCRIPTOR.fields_by_name[field].number << 3 | _LENGTH_DELIMITED
    little_endian = np.ascontiguousarray(values, values.dtype.newbyteorder("<"))
    message.MergeFromString(b"".join((_varint(tag), _varint(8 * len(values)), little_endian.data)))


def _varint(number: int) -> bytes:
    """Seven bits to a byte, the lowest first. The top bit says that more follow."""
    encoded = bytearray()
    while number > 127:
        encoded.append(number & 127 | 128)
        number >>= 7
    encoded.append(number)
    return bytes(encoded)


def enum_name(enum: Any, value: int) -> Any:
    """A value of one of our enums in lower case and without its prefix, such as "iteration_limit"."""
    return enum.Name(value).partition("_")[2].lower()


def enum_value(enum: Any, name: str) -> Any:
    """The reverse of enum_name."""
    return enum.Value(f"{enum.DESCRIPTOR.name}_{name}".upper())
