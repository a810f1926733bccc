"""Runs the benchmarks and prints Markdown tables. Use an idle machine."""

import argparse
import importlib

SECTIONS = ["solvers", "features", "overheads", "scaling", "convergence", "analyses"]
SECTIONS += ["sweep", "reading", "walks", "projection", "inside_neo4j", "ranks", "memory", "load", "cancelling"]

SECTIONS += ["rasters"]

parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
parser.add_argument("files", nargs="*", help="graph files to add to the comparison of solvers")
parser.add_argument("--only", action="append", choices=SECTIONS, help="run this section; may be repeated")
parser.add_argument("--scale", default="1", help="multiply the sizes by this, for a quick trial")
parser.add_argument("--chart", help="draw the comparison of solvers to this file")
args = parser.parse_args()
for section in args.only or SECTIONS:
    extra = [*args.files, *(["--chart", args.chart] if args.chart else [])] if section == "solvers" else []
    print(f"\n## {section}\n", flush=True)
    importlib.import_module(f"benchmarks.{section}").main(["--scale", args.scale, *extra])
