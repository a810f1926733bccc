"""Parses the command line, and turns failures into messages and exit statuses."""

import argparse
import atexit
import gc
import io
import os
import signal
import sys
import warnings
from collections.abc import Sequence
from typing import NoReturn

from minsum_server.compute.allocator import favour_speed, share_one_heap

EXIT_FAILURE, EXIT_BAD_INPUT, EXIT_INTERRUPTED, EXIT_CLOSED_PIPE = 1, 2, 130, 141


class _Version(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *ignored: object, **unused: object) -> None:
        from importlib.metadata import version

        print(f"minsum {version('minsum')}")
        parser.exit()


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        """A command's usage runs to twenty lines, which would bury the message."""
        self.exit(EXIT_BAD_INPUT, f"{self.prog}: error: {message}\nSee '{self.prog} --help'.\n")


def main(argv: Sequence[str] | None = None) -> int:
    if os.getpid() == 1:  # the first process of a container gets only the signals that it has a handler for
        signal.signal(signal.SIGTERM, lambda number, _: os._exit(128 + number))
    if argv is None:  # the process is ours, and its imports make many objects but hardly any garbage
        gc.set_threshold(50_000)
        atexit.register(gc.freeze)
        share_one_heap()
        favour_speed()
    os.environ.setdefault("GRPC_VERBOSITY", "NONE")  # read when gRPC loads; we report its errors ourselves
    if isinstance(sys.stdout, io.TextIOWrapper):  # ids come back as they are, whatever the locale
        sys.stdout.reconfigure(encoding="utf-8")
    try:
        return _run(argv)
    except KeyboardInterrupt:
        print("minsum: cancelled.", file=sys.stderr)
        return EXIT_INTERRUPTED
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return EXIT_CLOSED_PIPE


def _run(argv: Sequence[str] | None) -> int:
    import minsum
    from minsum_server.cli import catalog, databases, notes, progress_bar, questions, report, serve, summary
    from minsum_server.errors import InputError

    parser = _Parser(
        prog="minsum",
        description="Voltages, flows and resistances on large graphs, by Min-Sum message passing.",
        epilog="Exit status: 0 done, 1 server or connection failure, 2 bad input, 3 tolerance not met.",
    )
    parser.add_argument("--version", action=_Version, nargs=0, help="show the version and exit")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    for module in (questions, catalog, databases, serve):
        module.add_commands(commands)
    warnings.simplefilter("ignore", minsum.ConvergenceWarning)  # reported by the notes and the exit status
    with progress_bar.estimates_at_once(), notes.held() as held:
        try:
            args = parser.parse_args(argv)
            args.held_notes = held
            return int(args.run(args))
        except BrokenPipeError:
            raise
        except (minsum.MinSumError, InputError, OSError) as error:
            print(f"minsum: {error}", file=sys.stderr)
            if not isinstance(error, OSError):
                report.print_notes([note for note in dict.fromkeys(held) if note not in str(error)])
            if isinstance(error, minsum.NotConvergedError):
                return summary.EXIT_NOT_CONVERGED
            bad_input = InputError, minsum.InvalidInputError, minsum.NotFoundError, minsum.ResourceExhaustedError
            is_bad_input = isinstance(error, bad_input) and not isinstance(error, minsum.BusyError)
            return EXIT_BAD_INPUT if is_bad_input else EXIT_FAILURE
