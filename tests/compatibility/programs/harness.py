"""What the programs of all releases share. It is a pytest plugin, which connects them to today's server."""

import json
import os
import socket
from functools import partial
from pathlib import Path

import grpc
import pytest

import minsum

SETTING = json.loads(os.environ["SETTING"])
ADDRESS, CREDENTIALS = SETTING["address"], SETTING["credentials"]

near = partial(pytest.approx, rel=1e-6, abs=1e-7)


def rows(graph):
    edges = graph.edges(timeout=300)
    return list(zip(edges.sources.tolist(), edges.targets.tolist(), edges.conductances.tolist(), strict=True))


def unknown_enum_values(message):
    for field, content in message.ListFields():
        if field.enum_type or field.message_type:
            for value in content if field.is_repeated else [content]:
                if field.message_type:
                    yield from unknown_enum_values(value)
                elif value not in field.enum_type.values_by_number:
                    yield f"{field.full_name} = {value}"


class WatchedChannel:
    """Looks into every response, also at the fields that the client does not read."""

    def __init__(self, channel, unknown):
        self.close, self._channel, self._unknown = channel.close, channel, unknown

    def __getattr__(self, kind_of_call):
        return partial(self._open, getattr(self._channel, kind_of_call))

    def _open(self, open_method, name, response_deserializer=None, **options):
        if response_deserializer is None:  # the health check, whose bytes are not parsed
            return open_method(name, **options)

        def deserialize(data):
            response = response_deserializer(data)
            self._unknown.extend(unknown_enum_values(response))
            return response

        return open_method(name, response_deserializer=deserialize, **options)


@pytest.fixture(autouse=True)
def only_known_enum_values_arrive(monkeypatch):
    unknown, connect = [], grpc.secure_channel
    monkeypatch.setattr(grpc, "secure_channel", lambda *a, **k: WatchedChannel(connect(*a, **k), unknown))
    yield
    assert unknown == []


@pytest.fixture
def client(only_known_enum_values_arrive):
    assert Path(minsum.__file__).is_relative_to(SETTING["tree"]), "this is not the client that was meant"
    with minsum.Client(ADDRESS, tls=True, **CREDENTIALS) as client:
        yield client


@pytest.fixture
def dead_address():
    """A port that is ours, and on which nothing listens."""
    with socket.socket() as holder:
        holder.bind(("127.0.0.1", 0))
        yield f"127.0.0.1:{holder.getsockname()[1]}"
