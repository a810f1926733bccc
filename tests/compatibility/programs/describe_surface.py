"""Prints, as JSON, the public names, signatures and commands of whichever minsum is imported."""

import argparse
import builtins
import dataclasses
import importlib
import inspect
import json
import typing
from contextlib import suppress
from unittest import mock

import minsum
from minsum.v1 import minsum_pb2 as pb
from minsum_server.cli import main

EXPORTING = ["minsum", "minsum.plugins.bolt", "minsum.plugins.ladybug", "minsum_server"]

# Not exported, but they appear in public signatures, so a typed program imports them.
ANNOTATIONS = {
    "minsum.client": ["Client", "ReadOptions"],
    "minsum.graph": ["AtNodes", "Graph", "Pairs", "SolverOptions"],
    "minsum.values": ["Floats", "Ids", "NodeId"],
    "minsum.walks": ["CURVES", "WalkFit", "WalkTVResult"],
}


def describe_function(function):
    parameters = inspect.signature(function).parameters.values()
    named = [p for p in parameters if p.kind not in (p.VAR_KEYWORD, p.VAR_POSITIONAL)]
    return {
        "positional": [p.name for p in named if p.kind is not p.KEYWORD_ONLY],
        "keywords": [p.name for p in named if p.kind is not p.POSITIONAL_ONLY],
        "required": [p.name for p in named if p.default is p.empty],
        "defaults": {p.name: repr(p.default) for p in named if p.default is not p.empty},
    }


def describe_class(name, kind):
    bases = [base.__name__ for base in kind.__mro__[1:]]
    yield name, {"bases": [base for base in bases if base in minsum.__all__ or hasattr(builtins, base)]}
    if typing.is_typeddict(kind):
        yield from ((f"{name}[{key}]", {}) for key in kind.__annotations__)
        return
    if dataclasses.is_dataclass(kind):
        yield from ((f"{name}.{field.name}", {}) for field in dataclasses.fields(kind))
    for member, value in inspect.getmembers(kind):
        is_constructor = member == "__init__" and kind is not minsum.Graph  # only a Client makes a Graph
        if is_constructor or member in ("__enter__", "__exit__") or not member.startswith("_"):
            yield f"{name}.{member}", describe_function(value) if inspect.isfunction(value) else {}


def describe_names():
    exported = {module: importlib.import_module(module).__all__ for module in EXPORTING}
    for module, names in (exported | ANNOTATIONS).items():
        for name in names:
            value = getattr(importlib.import_module(module), name)
            if inspect.isclass(value):
                yield from describe_class(f"{module}.{name}", value)
            else:
                yield f"{module}.{name}", describe_function(value) if inspect.isfunction(value) else {}
    yield from ((f"minsum.v1.minsum_pb2.{name}", {}) for name in vars(pb) if not name.startswith("_"))


def describe_command(name, parser):
    positional = [action for action in parser._actions if not action.option_strings]
    flags = [action for action in parser._actions if action.option_strings]
    required = [action.option_strings[-1] for action in flags if action.required]
    required += [f"argument {place}" for place, action in enumerate(positional, 1) if action.required]
    yield name, {"required": required}
    for place, action in enumerate(positional, 1):
        if isinstance(action, argparse._SubParsersAction):
            for word, subparser in action.choices.items():
                yield from describe_command(f"{name} {word}", subparser)
        else:
            yield f"{name} argument {place}", {}
    for action in flags:
        for flag in action.option_strings:
            repeats = isinstance(action, argparse._AppendAction)
            choices = action.choices and list(action.choices)
            yield f"{name} {flag}", {"values": action.nargs, "repeats": repeats, "choices": choices}


def command_line_parser():
    """The parser is local to main(), so stop main() as it begins to parse."""
    stop = mock.patch.object(argparse.ArgumentParser, "parse_args", autospec=True, side_effect=SystemExit)
    with stop as parse_args, suppress(SystemExit):
        main([])
    return parse_args.call_args.args[0]


surface = dict(describe_names()) | dict(describe_command("$ minsum", command_line_parser()))
print(json.dumps({"file": minsum.__file__, "surface": surface}))
