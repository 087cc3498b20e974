"""Counts as text: JSON, CSV, or what Python prints."""

import json
import re
from collections import Counter, defaultdict
from collections.abc import Mapping
from contextlib import suppress
from typing import Any, NamedTuple

from qcwalk.formats.count_columns import Readout, find_columns, has_role, only_keys, unclear
from qcwalk.formats.tables import TableRow, table_rows, table_separator
from qcwalk.support.checks import shown
from qcwalk.support.errors import InputError
from qcwalk.support.files import PathLike, read_json, read_text
from qcwalk.support.json_text import parse_json
from qcwalk.support.limits import require_memory

_KEY = re.compile(r"0x[0-9a-f]+|(0b)?[0-9][0-9\s_]*|\d[.,]?\d*e\+?\d+", re.IGNORECASE)
_THOUSANDS = re.compile(r"[1-9]\d{0,2}([,.'\u2019\s]\d{3})+")
_FOOTER = re.compile(r"(total|sum):?|(name|dtype):.*", re.IGNORECASE)
_INTEGER_KEY = "integer "


class RawCounts(NamedTuple):
    """One circuit's counts as they were given: the `shots` of each key.

    With `registers`, a key is a tuple with a part for each. With `qubits`, a key's characters are
    the readings of those qubits, in that order.
    """

    shots: Mapping[Any, Any]
    label: str | None = None
    registers: tuple[str, ...] = ()
    qubits: tuple[int, ...] = ()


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
    headed = any(has_role(name, "count") for name in header)
    # Among this many shots, some outcome is all but sure to come twice.
    crowded = len(keys) ** 2 > 30 * 2 ** max(map(len, keys))
    if headed or (crowded and len(set(keys)) == len(keys)):
        raise InputError(
            "the keys have no counts. Write a key and its count on each line: 0110,512."
        )


def _rows(text: str) -> list[TableRow]:
    rows = [row for row in table_rows(text) if row.cells]
    if table_separator(text):
        return rows
    # A space parts the registers of a key as well as the columns.
    data = [row.cells for row in rows if _KEY.fullmatch(row.cells[0])]
    if not any(cell.strip("01") for cells in data for cell in cells):
        return [TableRow(line, [" ".join(cells)]) for line, cells in rows]
    if any(cells[0].strip("01") for cells in data):
        return rows
    return [
        TableRow(line, [" ".join(cells[:-1]), cells[-1]] if cells[1:] else cells)
        for line, cells in rows
    ]


def _is_numbered_header(cells: list[str], below: list[TableRow]) -> bool:
    """Whether a first row is what pandas writes above columns with no names: 0,1 or ,0."""
    if not below or not (cells[0] == "" or cells[0] == "0" or not _KEY.fullmatch(cells[0])):
        return False
    if cells[0] != "0":
        numbers = cells[1:] == [*map(str, range(len(cells) - 1))]
        return numbers and all(_KEY.fullmatch(row.cells[0]) for row in below[:1])
    if cells[1:] and has_role(cells[1], "count"):
        return True
    if cells != [*map(str, range(len(cells)))]:
        return False
    keys = [row.cells[0] for row in below]
    padded = only_keys(keys) or (
        len({*map(len, keys)}) == 1 and set("".join(keys)) <= set("01") and len(keys[0]) > 1
    )
    if padded or len(cells) != 2:
        return padded or len(cells) > 2
    if len(keys) > 9 and keys == [str(row + 1) for row in range(len(keys))]:
        return False  # Its 0 begins a column that counts the rows.
    if keys.count("0") == 1:
        return True
    raise unclear("whether the first row, 0,1, is a header or one shot of the key 0")


def _header_and_rows(lines: list[TableRow]) -> tuple[list[str], list[TableRow]]:
    lines = [row for row in lines if not any(map(_FOOTER.fullmatch, row.cells[:2]))]
    starts = [any(map(_KEY.fullmatch, cells)) for _, cells in lines]
    if not any(starts):
        raise InputError("there are no counts. Write a key and its count on each line: 0110,512.")
    first = starts.index(True)
    header, rows = lines[first - 1].cells if first else [], lines[first:]
    if _is_numbered_header(rows[0].cells, rows[1:]):
        return rows[0].cells, rows[1:]
    if not first and len(rows) == 2 and len(rows[0].cells) == len(rows[1].cells) > 2:
        pairs = zip(rows[0].cells, rows[1].cells, strict=True)
        return [], [TableRow(rows[1].line, list(pair)) for pair in pairs if pair[0]]
    is_title = len(header) == 1 < len(rows[0].cells) and not has_role(header[0], "key")
    return [] if is_title else header, [row for row in rows if row.cells != header]


def table_counts(text: str, readout: Readout) -> list[RawCounts]:
    """The counts of each circuit in a table of counts or of single shots."""
    header, rows = _header_and_rows(_rows(text))
    width = max(len(row.cells) for row in rows)
    require_memory(8 * width * len(rows), "Reading this table", "Check the file.")
    columns = [["".join(row.cells[at : at + 1]) for row in rows] for at in range(width)]
    found = find_columns(header + [""] * width, columns, readout)
    parts = list(zip(*(columns[place] for place in found.key), strict=True))
    if found.shots is None:
        _require_single_shots([*map("".join, parts)], header if width == 1 else [])
    counts = ["1"] * len(rows) if found.shots is None else columns[found.shots]
    labels = [None] * len(rows) if found.circuit is None else columns[found.circuit]
    # 1.000 is a thousand, unless every count is written with three decimals.
    thousands = not all(re.search("[.,]000$", count) for count in counts)
    tables = defaultdict[str | None, Counter[Any]](Counter)
    for row, key, count, label in zip(rows, parts, counts, labels, strict=True):
        for part in key:
            if not _KEY.fullmatch(part):
                raise InputError(
                    f"line {row.line} has the key {shown(part)}. It must be bits such as 0110, or "
                    "hexadecimal such as 0x6."
                )
        tables[label][key if found.registers else "".join(key)] += _count(
            count, row.line, thousands
        )
    return [RawCounts(shots, label, found.registers) for label, shots in tables.items()]


def _with_integer_keys(value: Any) -> Any:
    if isinstance(value, list):
        return [*map(_with_integer_keys, value)]
    if not isinstance(value, dict):
        return value
    return {
        int(key.removeprefix(_INTEGER_KEY))
        if re.fullmatch(rf"{_INTEGER_KEY}\d{{1,300}}", key)
        else key: _with_integer_keys(each)
        for key, each in value.items()
    }


def printed_counts(text: str) -> Any:
    """The dictionaries or lists that Python printed, with any words before them. Else None."""
    text = re.sub(r"\b(?:np|numpy)\.\w+\(([^()]*)\)", r"\1", text)
    text = re.sub(
        r"\b(?:Counter|Counts|OrderedDict|dict_items|array)\(([^()]*|\[.*\])\)", r"\1", text
    )
    text = re.sub(r"(?m)^[A-Za-z][^\n{}\[\]'\",]*(?=\{|$)", "", text)
    text = text.translate(str.maketrans("'()", '"[]')).strip()
    text = re.sub(r"([{,]\s*)(0|[1-9]\d*)\s*:", rf'\1"{_INTEGER_KEY}\2":', text)
    text = re.sub(r",\s*([}\]])", r"\1", re.sub(r'(?<=\d")\s+(?="\d)|(?<=\})\s+(?=\{)', ",", text))
    with suppress(json.JSONDecodeError):
        if text.startswith(("{", "[")):
            values = _with_integer_keys(parse_json(f"[{text}]", "The text of the counts"))
            return values if values[1:] else values[0]
    return None


def read_count_file(path: PathLike, readout: Readout) -> Any:
    """The value in a file of JSON or of printed Python, or a table's `RawCounts`."""
    text = read_text(path)
    with suppress(json.JSONDecodeError):
        if text.lstrip().startswith(("{", "[")):
            return parse_json(text, repr(str(path)))
    if re.search(r"[{\[]", text) and (printed := printed_counts(text)) is not None:
        return printed
    if text.lstrip().startswith(("{", "[")) or str(path).lower().endswith(".json"):
        return read_json(path)  # It says where the syntax is wrong.
    try:
        return table_counts(text, readout)
    except InputError as error:
        raise type(error)(f"In {str(path)!r}, {error}") from None
