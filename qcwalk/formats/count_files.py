"""Counts in a JSON or CSV file, as programs and spreadsheets write them."""

import csv
import re
from collections import Counter, defaultdict
from typing import Any

from qcwalk.support.checks import shown
from qcwalk.support.errors import InputError
from qcwalk.support.files import PathLike, read_json, read_text

_KEY = re.compile(r"0x[0-9a-f]+|(0b)?[0-9][0-9\s_]*|\d[.,]?\d*e\+?\d+", re.IGNORECASE)
_THOUSANDS = re.compile(r"[1-9]\d{0,2}([,.'\u2019\s]\d{3})+")
_NAMES = {
    "circuit": "circuit|circuit.?(index|number)",
    "count": "(number of |num.?)?(counts?|shots|n|freq(uency)?|occurrences|hits)",
    "key": "(measurement )?(bit.?strings?|bits|keys?|outcomes?|states?|results?|labels?|memory)",
}
_Line = tuple[int, list[str]]


def _bare(cell: str) -> str:
    """Without the marks that make a spreadsheet keep it as text."""
    return cell.strip().removeprefix("=").strip("\"'").strip()


def _lines(text: str) -> list[_Line]:
    """The rows that hold anything, each with its line's number."""
    numbered = [
        (number, line.strip(" "))
        for number, line in enumerate(text.split("\n"), 1)
        if line.strip() and not line.lstrip().startswith(("#", "sep=", "```"))
    ]
    # A title may hold any mark, and a count a comma, so the mark must be in most rows of numbers.
    data = [line for _, line in numbered if re.match(r"[\W_]*\d", line)]
    marks = (mark for mark in "\t;|,:" if 2 * sum(mark in line for line in data) > len(data))
    if mark := next(marks, None):
        rows = [
            (number, next(csv.reader([line], delimiter=mark, skipinitialspace=True)))
            for number, line in numbered
        ]
    elif all(re.fullmatch(r"[01\s]+", line) for line in data):
        rows = [(number, [line]) for number, line in numbered]
    else:
        rows = [(number, line.rsplit(None, 1)) for number, line in numbered]
    cleaned = [(number, [*map(_bare, cells)]) for number, cells in rows]
    return [(number, cells) for number, cells in cleaned if any(cells)]


def _columns(header: list[str], rows: list[_Line]) -> dict[str, int]:
    """Which column has which role: by its name, or else the key and then the count."""
    filled = sorted({place for _, cells in rows for place, cell in enumerate(cells) if cell})
    named = {
        role: place
        for place in reversed(filled)
        for role, names in _NAMES.items()
        if place < len(header) and re.fullmatch(names, header[place], re.IGNORECASE)
    }
    rest = [place for place in filled if place not in named.values()]
    missing = [role for role in ("key", "count") if role not in named]
    if missing and len(rest) > len(missing) and header[:1] == [""] and rest[0] == 0:
        rest = rest[1:]  # The index that pandas writes.
    found = named | dict(zip(missing, rest, strict=False))
    if (missing and len(rest) > len(missing)) or "key" not in found:
        raise InputError(
            "it is not clear which columns hold the keys and the counts. Head them 'bitstring' "
            "and 'count'."
        )
    return found


def _count(cell: str, number: int, whole_thousands: bool) -> int:
    if _THOUSANDS.fullmatch(cell) and whole_thousands:
        return int(re.sub(r"\D", "", cell)[:18])
    if whole := re.fullmatch(r"\+?([0-9]{1,15})([.,]0+)?", cell):
        return int(whole[1])
    if re.fullmatch(r"\d(\.\d+)?e\+?\d\d?", cell, re.IGNORECASE) and float(cell).is_integer():
        return int(float(cell))
    raise InputError(
        f"line {number} has the count {shown(cell)}. It must be a whole number of shots, not a "
        "probability."
    )


def _require_single_shots(keys: list[str], header: list[str]) -> None:
    """Keys alone are shots, unless they are a table that has lost its counts."""
    headed = any(re.fullmatch(_NAMES["count"], name, re.IGNORECASE) for name in header)
    # Among this many shots, some outcome is all but sure to come twice.
    crowded = len(keys) ** 2 > 30 * 2 ** max(map(len, keys))
    if headed or (crowded and len(set(keys)) == len(keys)):
        raise InputError(
            "the keys have no counts. Write a key and its count on each line: 0110,512."
        )


def _table(text: str) -> list[Counter[str]]:
    lines = _lines(text)
    starts = [any(map(_KEY.fullmatch, cells)) for _, cells in lines]
    if not any(starts):
        raise InputError("there are no counts. Write a key and its count on each line: 0110,512.")
    first = starts.index(True)
    header, rows = lines[first - 1][1] if first else [], lines[first:]
    if not first and len(rows) == 2 and len(rows[0][1]) == len(rows[1][1]) > 2:
        rows = [(rows[1][0], list(pair)) for pair in zip(rows[0][1], rows[1][1], strict=True)]
    columns = _columns(header, rows)
    records = [
        (number, {role: "".join(cells[place : place + 1]) for role, place in columns.items()})
        for number, cells in rows
    ]
    if "count" not in columns:
        _require_single_shots([row["key"] for _, row in records], header)
    # 1.000 is a thousand, unless every count is written with three decimals.
    thousands = not all(re.search("[.,]000$", row.get("count", "")) for _, row in records)
    tables = defaultdict[str, Counter[str]](Counter)
    for number, row in records:
        if row["key"].lower().rstrip(":") in ("total", "sum"):
            continue
        if not _KEY.fullmatch(row["key"]):
            raise InputError(
                f"line {number} has the key {shown(row['key'])}. It must be bits such as 0110, or "
                "hexadecimal such as 0x6."
            )
        count = _count(row.get("count", "1"), number, thousands)
        tables[row.get("circuit", "")][row["key"]] += count
    order = sorted(tables, key=int) if all(map(str.isdecimal, tables)) else list(tables)
    return [tables[name] for name in order]


def read_count_file(path: PathLike) -> Any:
    """A JSON file's value, or from CSV a dictionary for each circuit."""
    text = read_text(path)
    if text.lstrip().startswith(("{", "[")) or str(path).lower().endswith(".json"):
        return read_json(path)
    try:
        return _table(text)
    except (InputError, csv.Error) as error:
        raise InputError(f"In {str(path)!r}, {error}") from None
