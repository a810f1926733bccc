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
            hint = "".join(f". Did you mean {name!r}?" for name in difflib.get_close_matches(keyword, known, 1))
            raise KeywordTypeError(f"{method.__qualname__}() got an unexpected keyword argument {keyword!r}{hint}")
