"""Seeded damage to a file."""

import numpy as np

from minsum_server.errors import InputError


def damaged_copies(data, count, seed=0):
    """Each is cut short, lacks a run of bytes, or has a byte changed."""
    random = np.random.default_rng(seed)
    for _ in range(count):
        place = int(random.integers(len(data)))
        yield [
            data[:place],
            data[:place] + data[place + int(random.integers(1, 20)) :],
            data[:place] + bytes([int(random.integers(256))]) + data[place + 1 :],
            data[:place] + bytes([int(random.choice(list(b"[]{};,'%.-+*/=0 \n")))]) + data[place + 1 :],
        ][random.integers(4)]


def count_refusals(read, copies, name, **options):
    """A damaged file is read, or is refused by its name. Any other exception fails the test."""
    refused = 0
    for copy in copies:
        try:
            read(copy, name, **options)
        except InputError as error:
            assert name in str(error)  # noqa: PT017
            refused += 1
    return refused
