"""JSON within limits of nesting, digits and memory."""

import json
from typing import Any

from qcwalk.support.errors import InputError, LimitError
from qcwalk.support.limits import require_memory

MAX_NESTING = 32
MAX_DIGITS = 300  # Every such integer can still become a float.
_BYTES_PER_MARK = {",": 40, "[": 100, "{": 200, ":": 150}


def too_deep(source: str) -> LimitError:
    """The error for brackets inside too many brackets."""
    return LimitError(
        f"{source} is nested more than {MAX_NESTING} deep, which is the limit. Check the file."
    )


def too_many_digits(source: str) -> LimitError:
    """The error for an integer that is too long."""
    return LimitError(
        f"{source} has an integer of more than {MAX_DIGITS} digits, which is the limit. "
        "Check the file."
    )


def require_shallow(content: Any, source: str) -> None:
    """Refuse nesting that later code could not recurse through."""
    level = [[content]]
    for _ in range(MAX_NESTING + 1):
        members = (each.values() if isinstance(each, dict) else each for each in level)
        level = [item for each in members for item in each if type(item) in (list, dict)]
    if level:
        raise too_deep(source)


def parse_json(text: str, source: str) -> Any:
    """The value of `text`. A repeated key is an error, because one value would be lost.

    Bad syntax raises `json.JSONDecodeError`. `source` names the text in other errors.
    """

    def without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        found: dict[str, Any] = {}
        for key, value in pairs:
            if key in found:
                raise InputError(f"{source} has the key {key[:70]!r} twice. Keep one.")
            found[key] = value
        return found

    def integer(digits: str) -> int:
        if len(digits.lstrip("-")) > MAX_DIGITS:
            raise too_many_digits(source)
        return int(digits)

    size = len(text) + sum(cost * text.count(mark) for mark, cost in _BYTES_PER_MARK.items())
    require_memory(size, f"Reading {source}", "Use a machine with more.")
    try:
        content = json.loads(text, object_pairs_hook=without_repeats, parse_int=integer)
    except RecursionError:
        raise too_deep(source) from None
    require_shallow(content, source)
    return content
