"""Which column of a table of counts or single shots has which role."""

import re
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from qcwalk.support.checks import shown
from qcwalk.support.errors import InputError

_NAMES = {
    "circuit": "circuit.?(index|number|name|label|id)?",
    "count": "(number of |num.?)?(counts?|shots|n|freq(uency)?|occurrences|hits)",
    "key": "(measurement )?(bit.?strings?|bits|keys?|outcomes?|states?|results?|labels?|memory)",
    "shot": r"(shot|trial|rep|repetition).?(index|idx|id|number|num|no\.?|#)?",
}
_ROW_NUMBER = r"|index|idx|id|row|no\.?|unnamed: \d+"
_BIT = r"(?:[a-z]+[ _]?)?[\[(]?(\d{1,6})[\])]?"
_SURELY_ROW_NUMBERS = 10  # No counts go up by one so many times in a row.


class Readout(NamedTuple):
    """What the circuits say of their counts: their `registers`' names, and the keys' `widths`."""

    registers: frozenset[str]
    widths: frozenset[int]


class Columns(NamedTuple):
    """Places in a row. With no column of `shots` a row is one shot.

    The `key` is one column, or one for each bit with bit 0 last, or one for each of `registers`.
    """

    key: list[int]
    shots: int | None
    circuit: int | None
    registers: tuple[str, ...] = ()


def has_role(heading: str, role: str) -> bool:
    return bool(re.fullmatch(_NAMES[role], heading, re.IGNORECASE))


def unclear(doubt: str) -> InputError:
    return InputError(
        f"it is not clear {doubt}. Head the columns 'bitstring' and 'count', or for single shots "
        "'shot' and 'bitstring'."
    )


def _integers(cells: Sequence[str]) -> list[int]:
    """Empty unless all are written as a program writes an integer."""
    plain = all(re.fullmatch(r"0|[1-9][0-9]{0,3999}", cell) for cell in cells)
    return [*map(int, cells)] if plain else []


def _is_running(cells: Sequence[str]) -> bool:
    """Whether they count up by one. They may start again, as for each circuit."""
    numbers = _integers(cells)
    rises = [after == before + 1 for before, after in pairwise(numbers)]
    restarts = all(
        rose or after == numbers[0] for rose, after in zip(rises, numbers[1:], strict=True)
    )
    return restarts and 2 * sum(rises) > len(rises)


def only_keys(cells: Sequence[str]) -> bool:
    """Whether some are written as no number of shots is: 0011, 0x3, 0b11 or 1 01."""
    return any(re.fullmatch(r"0[01\s]+|0[xb]\w+|[01]+ [01]{1,2}", cell) for cell in cells)


def _numbers_shots(headings: list[str], cells: list[list[str]], widths: frozenset[int]) -> bool:
    """Of two columns with no telling names: whether the first numbers shots, or else holds keys."""
    (first, second), width = cells, max(widths)
    numbers, running = _integers(first), _is_running(first)
    if not numbers or not (running or set("".join(first)) - set("01")):
        return False
    if not running and not (headings[1] and re.fullmatch(_ROW_NUMBER, headings[0], re.IGNORECASE)):
        return False
    if only_keys(second):
        return True
    as_bits = all(len(cell) <= width and not cell.strip("01") for cell in second)
    if not as_bits and max(_integers(second), default=2**width) >> width:
        return False
    if max(numbers) >> width or (as_bits and width > 2 and {*map(len, second)} <= widths):
        return True
    every_key = len(numbers) in {2**each for each in widths}
    named = re.fullmatch(_ROW_NUMBER, headings[0], re.IGNORECASE) and headings[1].strip("0")
    if running and named and not every_key and len(numbers) >= _SURELY_ROW_NUMBERS:
        return True
    raise unclear("whether the first column holds keys or numbers the shots")


def _holds_counts(heading: str, cells: list[str], keys_repeat: bool) -> bool:
    """Of the column beside the keys: whether it holds their counts, or else numbers the shots."""
    name = f"the column {shown(heading)}" if heading else "the column beside the keys"
    doubt = unclear(f"whether {name} holds counts")
    running = _is_running(cells)
    if has_role(heading, "count") and heading.lower() not in ("n", "shots"):
        if running and keys_repeat:
            raise doubt
        return True
    if running and len(cells) >= _SURELY_ROW_NUMBERS:
        return False
    unknown = heading and not heading.isdecimal() and not has_role(heading, "count")
    if only_keys(cells) or (keys_repeat and (running or unknown)):
        raise doubt
    return True


def _bit_columns(header: list[str], places: list[int]) -> list[int]:
    found = [re.fullmatch(_BIT, header[place], re.IGNORECASE) for place in places]
    by_bit = {int(each[1]): place for each, place in zip(found, places, strict=True) if each}
    if sorted(by_bit) != list(range(len(places))):
        raise InputError("it is not clear which column is which bit. Head them q0, q1 and so on.")
    return [by_bit[bit] for bit in sorted(by_bit, reverse=True)]


def find_columns(header: list[str], columns: list[list[str]], readout: Readout) -> Columns:
    """By the names in `header`, or else by what the columns hold. What is in doubt is refused."""
    filled = [place for place, cells in enumerate(columns) if any(cells)]
    key = [place for place in filled if header[place] in readout.registers]
    registers = tuple(header[place] for place in key)
    named = {
        role: place
        for place in reversed(filled)
        for role in _NAMES
        if place not in key and has_role(header[place], role)
    }
    key = key or [place for role, place in named.items() if role == "key"]
    count, circuit = named.get("count"), named.get("circuit")
    rest = [place for place in filled if place not in (*key, *named.values())]

    def is_row_number(place: int) -> bool:
        headed = any(header) and re.fullmatch(_ROW_NUMBER, header[place], re.IGNORECASE)
        return bool(_integers(columns[place]) and headed) or _is_running(columns[place])

    if key and any(header):
        rest = [p for p in rest if not re.fullmatch(_ROW_NUMBER, header[p], re.IGNORECASE)]
    elif len(rest) > 1 + named.keys().isdisjoint(("count", "shot")) and is_row_number(rest[0]):
        rest = rest[1:]
    if not key and len(rest) > 1 and all({*columns[place]} <= {"0", "1"} for place in rest):
        key, rest = _bit_columns(header, rest), []
    if not key and len(rest) == 2 and count is None:
        headings, cells = [header[p] for p in rest], [columns[p] for p in rest]
        rest = rest[1:] if _numbers_shots(headings, cells, readout.widths) else rest
    if not key and rest:
        key = [rest.pop(0)]
        if rest and (count is not None or "shot" in named):
            raise unclear("which columns hold the keys and the counts")
    if count is None and "shot" not in named and rest:
        count = rest.pop(0)
        if rest:
            raise unclear("which columns hold the keys and the counts")
    if not key:
        raise unclear("which columns hold the keys and the counts")
    if count is None and "shot" in named:
        numbers = columns[named["shot"]]
        distinct = len({*zip(*(columns[place] for place in key), strict=True)}) == len(numbers) > 1
        ordered = _integers(numbers) == sorted({*_integers(numbers)})
        if distinct and not (_is_running(numbers) or (ordered and numbers[_SURELY_ROW_NUMBERS:])):
            raise unclear(f"whether the column {shown(header[named['shot']])} holds counts")
    if count is not None:
        telling = [columns[place] for place in (*key, circuit) if place is not None]
        repeat = len({*zip(*telling, strict=True)}) < len(columns[count])
        count = count if _holds_counts(header[count], columns[count], repeat) else None
    return Columns(key, count, circuit, registers)
