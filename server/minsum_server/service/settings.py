"""The server's settings. Each field is also a flag of `minsum serve` and a MINSUM_* variable."""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any

from minsum.protocol import is_loopback
from minsum_server.errors import InputError


def byte_size(text: str) -> int:
    """Parse 512M, 1.5GiB or a plain number of bytes; the units are powers of 1024."""
    match = re.fullmatch(r"(\d+(?:\.\d+)?) ?(?:([KMGT])i?)?B?", text, re.IGNORECASE)
    if not match:
        raise ValueError(text)
    return int(float(match[1]) * 1024 ** " KMGT".index((match[2] or " ").upper()))


def switch(text: str) -> bool:
    if text.lower() not in ("1", "true", "yes", "on", "0", "false", "no", "off"):
        raise ValueError(text)
    return text.lower() in ("1", "true", "yes", "on")


def _setting(default: Any, parse: Callable[[str], Any], metavar: str, meaning: str, least: float | None = None) -> Any:
    return field(default=default, metadata={"parse": parse, "metavar": metavar, "help": meaning, "least": least})


@dataclass(frozen=True)
class Settings:
    listen: str = _setting("127.0.0.1:50051", str, "HOST:PORT", "where to listen; port 0 picks a free one")
    data_dir: Path | None = _setting(None, Path, "DIR", "keep graphs here; without it they last until exit")
    import_dir: Path | None = _setting(None, Path, "DIR", "let clients load files from this folder")
    memory: int | None = _setting(None, byte_size, "SIZE", "memory budget, such as 8G; by default from the limit", 1)
    threads: int | None = _setting(None, int, "N", "threads of one solve; by default all cores", 1)
    max_solves: int = _setting(2, int, "N", "solves, walks and loads that run at once", 1)
    max_queue: int = _setting(64, int, "N", "further calls that may wait or transfer data", 0)
    max_work: float | None = _setting(None, float, "S", "refuse any work that is estimated to take more seconds", 1e-9)
    max_request: int = _setting(256 << 20, byte_size, "SIZE", "largest request message", 1 << 21)
    max_upload: int = _setting(64 << 30, byte_size, "SIZE", "largest uploaded file", 1)
    idle_seconds: float = _setting(60.0, float, "S", "end an upload or a download that stands still this long", 0.1)
    drain_seconds: float = _setting(30.0, float, "S", "how long running calls may go on after SIGTERM", 0)
    rank_timeout: float = _setting(60.0, float, "S", "under MPI, end the job if a rank is silent this long", 1)
    tls_cert: Path | None = _setting(None, Path, "FILE", "serve TLS with this certificate chain (PEM)")
    tls_key: Path | None = _setting(None, Path, "FILE", "the certificate's private key (PEM)")
    tls_client_ca: Path | None = _setting(None, Path, "FILE", "require client certificates signed by this authority")
    token_file: Path | None = _setting(None, Path, "FILE", "require the bearer token in this file, or set MINSUM_TOKEN")
    allow_unauthenticated: bool = _setting(False, switch, "", "listen beyond loopback with no token or certificates")
    metrics_port: int | None = _setting(None, int, "PORT", "serve Prometheus metrics on this port of the same host", 0)
    token: str | None = field(default=None, repr=False)  # never a flag: command lines are visible to other users

    def __post_init__(self) -> None:
        for setting in fields(self):
            value, least = getattr(self, setting.name), setting.metadata.get("least")
            if value is not None and least is not None and not least <= value < math.inf:
                raise InputError(f"--{setting.name.replace('_', '-')} is {value}; it must be at least {least:,}.")
        port = self.listen.rpartition(":")[2]
        if not (self.host and port.isdecimal() and int(port) < 65536):
            raise InputError(f"--listen is {self.listen!r}; the form is HOST:PORT, as in 127.0.0.1:50051.")
        if self.max_request >= 1 << 31:
            raise InputError("--max-request must be under 2G, the limit of protobuf.")
        if (self.tls_cert is None) != (self.tls_key is None) or (self.tls_client_ca and not self.tls_cert):
            raise InputError("TLS needs both --tls-cert and --tls-key.")
        if self.import_dir and not self.import_dir.is_dir():
            raise InputError(f"The import folder {self.import_dir} does not exist.")
        authenticated = self.token or self.token_file or self.tls_client_ca
        if not (is_loopback(self.listen) or authenticated or self.allow_unauthenticated):
            raise InputError(
                f"Anyone who reaches {self.listen} could read and delete graphs. Set a token (--token-file or "
                "MINSUM_TOKEN) or --tls-client-ca, or accept that with --allow-unauthenticated."
            )

    @property
    def host(self) -> str:
        return self.listen.rpartition(":")[0]


def read_token(file: Path | None, fallback: str | None) -> str | None:
    """The bearer token in a file, or else the fallback."""
    if file is None and fallback is None:
        return None
    try:
        token = (file.read_text("utf-8-sig", "replace") if file else fallback or "").strip()
    except OSError as error:
        raise InputError(f"Cannot read the token file {file}: {error.strerror}.") from None
    if not (token and token.isascii() and token.isprintable()):
        raise InputError(f"The token in {file or 'MINSUM_TOKEN'} must be one line of printable ASCII.")
    return token
