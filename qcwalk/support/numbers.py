"""Numbers as people type them: 0.7, pi/2, -2pi/3, 0.25*pi, π/2."""

import math
import re
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import TypeVar

from qcwalk.support.errors import InputError

_DECIMAL = r"(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?"
_PATTERN = re.compile(
    rf"(?P<sign>[+-])?\s*(?P<factor>{_DECIMAL})?\s*(?P<pi>(?(factor)\*?)\s*pi)?"
    rf"\s*(?:/\s*(?P<divisor>{_DECIMAL}))?"
)
_DASHES = str.maketrans(dict.fromkeys("\u2010\u2011\u2012\u2013\u2014\u2212\ufe63\uff0d", "-"))
_SEPARATOR = r"[,'\u2019\s]"
_THOUSANDS = re.compile(rf"[+-]?[1-9]\d{{0,2}}(?:{_SEPARATOR}\d{{3}})+(?:\.\d+)?")
# Nobody begins an entry of a list with a needless zero, or writes minus zero in one.
_SPLIT_NUMBER = re.compile(r"(?<![^,\s])(?:[+-]?(?:0|[1-9]\d*)(?:,0\d+)+|-0,\d+)(?![^,\s])")
_LONGEST_QUOTED = 60

Value = TypeVar("Value", int, float)


def plain_dashes(text: str) -> str:
    """`text`, with the keyboard's minus for each dash that a word processor or a PDF put in."""
    return text.translate(_DASHES)


def _quoted(text: str) -> str:
    return repr(text if len(text) <= _LONGEST_QUOTED else f"{text[:_LONGEST_QUOTED]}...")


def _what_to_write(text: str, whole: bool) -> str:
    """A sentence for a number that is written as in prose, or nothing."""
    plain = plain_dashes(text).strip()
    if len(plain) > _LONGEST_QUOTED:
        return ""
    pointed = plain.replace(",", ".")
    decimal = not whole and plain.count(",") == 1 and _PATTERN.fullmatch(pointed.lower())
    if _THOUSANDS.fullmatch(plain):
        other = f", or {pointed} if the comma is a decimal point" if decimal else ""
        return f" Write {re.sub(_SEPARATOR, '', plain)}{other}."
    if decimal:
        return f" Write {pointed}, with a decimal point."
    if "," in plain:
        return " Write one number, without commas."
    return f" Write {plain}, with the keyboard's minus sign." if plain != text.strip() else ""


def parse_number(name: str, text: str) -> float:
    """A decimal number, a fraction, or either of them times π."""
    match = _PATTERN.fullmatch(text.strip().lower().replace("π", "pi").replace("−", "-"))
    if match and (match["factor"] or match["pi"]) and (divisor := float(match["divisor"] or 1)):
        value = float(match["factor"] or 1) * (math.pi if match["pi"] else 1) / divisor
        if math.isfinite(value):
            return -value if match["sign"] == "-" else value
    raise InputError(
        f"{name} must be a finite number such as 0.7, pi/2, -2pi/3 or 0.25*pi; "
        f"got {_quoted(text)}.{_what_to_write(text, whole=False)}"
    )


def number_or_file(name: str, text: str, folder: Path = Path()) -> float | Path:
    """A number, or else the file in `folder` that `text` names or looks like the name of."""
    try:
        return parse_number(name, text)
    except InputError:
        with suppress(OSError):  # A name that is too long is no file's.
            if re.search(r"\.[a-z]{3,4}$", text, re.IGNORECASE) or (folder / text).is_file():
                return folder / text
        raise


def parse_count(name: str, text: str) -> int:
    """A whole number, such as 4096 or 1e4."""
    with suppress(ValueError):
        return int(text)
    with suppress(ValueError):
        if float(text).is_integer():
            return int(float(text))
    raise InputError(
        f"{name} must be a whole number; got {_quoted(text)}.{_what_to_write(text, whole=True)}"
    )


def parse_list(name: str, text: str, parse: Callable[[str, str], Value]) -> list[Value]:
    """Numbers between commas. A comma that is plainly inside a number is refused."""
    whole = parse is parse_count
    decimals = not whole and re.fullmatch(r"-?\d+,\d+(?:[,;]\s+-?\d+,\d+)+", text.strip())
    split = re.search(r"-?\d+,\d+", text) if decimals else _SPLIT_NUMBER.search(plain_dashes(text))
    if split and (not whole or _THOUSANDS.fullmatch(split[0])):
        raise InputError(
            f"{name} is a list with commas between its values, so {_quoted(split[0])} would be "
            f"several.{_what_to_write(split[0], whole)}"
        )
    return [parse(name, item) for item in text.split(",")]


def counted(count: int, thing: str) -> str:
    """'1 job' or '1,200 jobs'."""
    return f"{count:,} {thing}{'s' * (count != 1)}"
