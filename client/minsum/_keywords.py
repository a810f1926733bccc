"""Checks the keywords that a method takes as **options, which Python cannot check."""

import difflib
import inspect
from collections.abc import Callable, Iterable
from typing import Any

from minsum.errors import InvalidInputError


class KeywordTypeError(InvalidInputError, TypeError):
    """Python's own complaint, which is also the InvalidInputError that programs written for 1.0.0 catch."""


def check_keywords(method: Callable[..., Any], given: Iterable[str], options: type) -> None:
    """options is the TypedDict of what the method takes beside its named parameters."""
    for keyword in given:
        if keyword not in options.__annotations__:
            known = {*inspect.signature(method).parameters, *options.__annotations__} - {"options"}
            hint = f". Did you mean {' or '.join(map(repr, meant))}?" if (meant := _alike(keyword, known)) else ""
            raise KeywordTypeError(f"{method.__qualname__}() got an unexpected keyword argument {keyword!r}{hint}")


def _alike(keyword: str, known: set[str]) -> list[str]:
    """The nearest in spelling, and those that begin with the same word, as weight_column does for weight."""
    longer = sorted(name for name in known if name.startswith(f"{keyword}_"))
    return list(dict.fromkeys([*difflib.get_close_matches(keyword, known, 1), *longer]))
