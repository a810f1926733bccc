"""Write the Python stubs from the proto files or, with --check, fail if the committed ones are stale."""

import sys
import tempfile
from pathlib import Path

from grpc_tools import protoc

ROOT = Path(__file__).resolve().parent.parent


def main() -> None:
    protos = sorted(str(path) for path in (ROOT / "proto/minsum").rglob("*.proto"))
    with tempfile.TemporaryDirectory() as folder:
        outputs = [f"--{kind}_out={folder}" for kind in ("python", "pyi", "grpc_python")]
        if protoc.main(["protoc", f"-I{ROOT / 'proto'}", *outputs, *protos]):
            sys.exit("protoc failed.")
        for fresh in Path(folder).rglob("*.py*"):
            committed = ROOT / "client" / fresh.relative_to(folder)
            if "--check" not in sys.argv:
                committed.write_bytes(fresh.read_bytes())
            elif not committed.exists() or committed.read_bytes() != fresh.read_bytes():
                sys.exit(f"{committed.relative_to(ROOT)} is stale. Run: make stubs")


if __name__ == "__main__":
    main()
