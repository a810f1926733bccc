"""Runs the benchmarks and prints Markdown tables. Use an idle machine."""

import argparse
import subprocess
import sys
import time

SECTIONS = ["solvers", "analyses", "edits", "rasters", "features", "overheads", "scaling", "convergence", "sweep"]
SECTIONS += ["reading", "walks", "projection", "inside_neo4j", "ranks", "memory", "load", "cancelling"]

parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
parser.add_argument("files", nargs="*", help="more graph files for the comparison of solvers")
parser.add_argument("--roads", help="a real road network, in place of the generated one")
parser.add_argument("--power", help="a small real power grid, likewise")
parser.add_argument("--only", action="append", choices=SECTIONS, help="run this section; may be repeated")
parser.add_argument("--scale", default="1", help="multiply the sizes by this, for a quick trial")
parser.add_argument("--chart", help="draw the comparison of solvers to this file")
args = parser.parse_args()


def flags(*names: str) -> list[str]:
    return [f"--{name}={value}" for name in names if (value := getattr(args, name))]


extras = {
    "solvers": [*filter(None, [args.roads, args.power]), *args.files, *flags("chart")],
    "analyses": flags("roads", "power"),
    "edits": flags("roads"),
}
failed = []
for section in args.only or SECTIONS:
    print(f"\n## {section}\n", flush=True)
    # In a process of its own, so that no section inherits the threads and the heap of another.
    code, started = f"import sys; from benchmarks.{section} import main; main(sys.argv[1:])", time.monotonic()
    if subprocess.run([sys.executable, "-c", code, *flags("scale"), *extras.get(section, [])]).returncode:
        failed.append(section)
    print(f"\nThis section took {time.monotonic() - started:.0f} s.", flush=True)
sys.exit(f"These sections failed: {', '.join(failed)}." if failed else 0)
