"""Every public class and method of the client has an example, and it runs against a real server and real databases."""

import doctest
import importlib
import inspect
import pkgutil
import shutil
import sys
import time
import warnings
from functools import cached_property

import neo4j
import networkx
import numpy
import pandas
import pytest

import minsum
import minsum.plugins.bolt
import minsum.plugins.ladybug
from minsum_server.service.server import Server
from minsum_server.service.settings import Settings
from tests.support import ROOT

TOKEN = "only-for-this-test"
LIBRARIES = {module.__name__: module for module in (minsum, neo4j, networkx, numpy, pandas, sys, time, warnings)}


def public_objects():
    """By name: the classes that public modules define, and their public methods and properties, inherited too."""
    names = [module.name for module in pkgutil.walk_packages(minsum.__path__, "minsum.")]
    modules = [importlib.import_module(name) for name in names if "._" not in name and ".v1" not in name]
    classes = {getattr(minsum, name) for name in minsum.__all__}
    classes |= {
        kind
        for module in modules
        for name, kind in inspect.getmembers(module, inspect.isclass)
        if kind.__module__ == module.__name__ and not name.startswith("_")
    }
    found = {}
    for kind in classes:
        found[f"{kind.__module__}.{kind.__qualname__}"] = kind
        for base in (base for base in kind.__mro__ if base.__module__.startswith("minsum")):
            for name, member in vars(base).items():
                is_method = inspect.isroutine(member) or isinstance(member, property | cached_property)
                if is_method and not name.startswith("_"):
                    found[f"{base.__module__}.{base.__qualname__}.{name}"] = member
    return dict(sorted(found.items()))


PUBLIC = public_objects()


@pytest.fixture(scope="module")
def address(tmp_path_factory):
    folder = tmp_path_factory.mktemp("import")
    (folder / "lines.csv").write_text("from,to,resistance\na,b,2\nb,c,4\n")
    shutil.copy(ROOT / "examples" / "data" / "valley.asc", folder)
    server = Server(Settings(listen="127.0.0.1:0", token=TOKEN, import_dir=folder))
    server.grpc.start()
    yield server.address
    server.stop(1)


@pytest.fixture
def client(address):
    with minsum.Client(address, token=TOKEN) as client:
        yield client


def test_the_search_finds_classes_methods_and_properties():
    assert {"minsum.graph.Graph.nodes", "minsum.errors.BusyError", "minsum._results.Tabular.to_pandas"} <= PUBLIC.keys()


def needs_neo4j(name):
    return "bolt.Plugin" in (PUBLIC[name].__doc__ or "")


@pytest.mark.parametrize(
    "name", [pytest.param(name, marks=[pytest.mark.neo4j] if needs_neo4j(name) else []) for name in PUBLIC]
)
def test_its_example_works(name, client, address, request):
    """Examples may use the libraries above, a client with its address and token, and the roads of conftest.py."""
    text = PUBLIC[name].__doc__ or ""
    given = LIBRARIES | {"client": client, "address": address, "token": TOKEN}
    if needs_neo4j(name):
        database = request.getfixturevalue("on_bolt")
        given |= {"driver": database.driver, "bolt_address": database.arguments[0]}
    elif "plugin." in text:
        database = request.getfixturevalue("on_ladybug")
        given |= {"connection": database.connection, "plugin": database.plugin}
    test, report = doctest.DocTestParser().get_doctest(text, given, name, None, None), []
    assert test.examples, f"{name} needs a docstring with an example"
    failed, _ = doctest.DocTestRunner(verbose=False, optionflags=doctest.ELLIPSIS).run(test, out=report.append)
    assert not failed, "".join(report)
