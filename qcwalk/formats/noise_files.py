"""Errors by coupler and qubit in a JSON or CSV file. docs/simulation.md describes the forms."""

import re
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from qcwalk.formats.qubit_names import Place, place_name, qubits_in, read_coupler
from qcwalk.formats.tables import cell_number, table_rows
from qcwalk.support.checks import shown
from qcwalk.support.errors import InputError
from qcwalk.support.files import PathLike, read_json, read_text

_PAIR = ("prob_meas1_prep0", "prob_meas0_prep1")
# What a heading means: the first pattern found in its lower-case letters and digits.
_HEADINGS = {
    "other": r"length|duration|time|date|std|uncertaint|sigma|^t[12]",
    "fidelity": r"fidelit|^fid|success|accuracy",
    _PAIR[0]: r"meas1prep0|prep0meas1|0(read)?(as|to)1|1given0",
    _PAIR[1]: r"meas0prep1|prep1meas0|1(read)?(as|to)0|0given1",
    "unordered": r"(p|e|prob|error|readout)(01|10)$",
    "readout": r"readout|misread|^meas|assignment|^spam|^ro(err|$)",
    "one_qubit": r"(one|single|1)q|^sx",
    "coupler": r"^(qubit)?(coupler|coupling|edge|pair|link|bond|connection)s?(name|id)?$",
    "qubit": r"^(physical|first|second|control|target)?((q|qubits?)(id|index|\d|[abij])?)?$"
    r"|^([abij]|from|to|source|where|location|key)$",
    "depolarising": r"depolari|(two|2)q|^(cz|cx|cnot|ecr|coupler|edge|gateerr)",
    "error": r"err|noise|^(p|prob|probability|rate|value)$",
    "kind": r"^(kind|type|quantity|gate|operation)$",
}
_KINDS = ("depolarising", "one_qubit", "readout", *_PAIR)
_VALUES = (*_KINDS, "error", "fidelity", "unordered")
_EMPTY = ("", "-", "na", "n/a", "nan", "none", "null")
_EXAMPLE = "Head the columns 'coupler' and 'depolarising', or 'qubit' and 'readout'."


class _Entry(NamedTuple):
    """One error as it was written. With no `qubits` it holds everywhere."""

    heading: str
    qubits: tuple[int, ...]
    value: Any


def _meaning(heading: str) -> str:
    text = re.sub(r"-+>|→", "to", heading.lower()).replace("|", "given")
    text = re.sub(r"percent|[^a-z0-9]", "", text)
    return next((m for m, form in _HEADINGS.items() if text and re.search(form, text)), "other")


def _is_empty(value: Any) -> bool:
    return value is None or (isinstance(value, str) and value.lower() in _EMPTY)


def _record(fields: list[tuple[str, Any]], section: str = "error") -> Iterator[_Entry]:
    """The errors in a row, from its headings and cells."""
    cells = [(_meaning(name), name, cell) for name, cell in fields if not _is_empty(cell)]
    section = next((str(cell) for meaning, _, cell in cells if meaning == "kind"), section)
    places: dict[str, tuple[int, ...]] = {"coupler": (), "qubit": ()}
    for meaning, _, cell in cells:
        if meaning in places:
            if not (qubits := qubits_in(cell)):
                raise InputError(f"{shown(cell)} is no qubit, and no coupler such as 3-4.")
            places[meaning] += qubits
    for meaning, heading, cell in cells:
        if meaning == "error" and _meaning(section) != "error":
            heading = section + "%" * _in_percent(heading)
        if meaning in _VALUES:
            own = "coupler" if _meaning(heading) in ("depolarising", "error") else "qubit"
            if not (qubits := places[own] or places["qubit"] or places["coupler"]):
                raise InputError(f"The error {shown(cell)} has no coupler or qubit. {_EXAMPLE}")
            yield _Entry(heading, qubits, cell)


def _bare_row(cells: list[Any], section: str, of_readout: bool) -> _Entry:
    """A row with no headings: a coupler or qubit, and then its error or its pair of them."""
    qubits, values = qubits_in(cells[0]) if cells else (), cells[1:]
    if len(qubits) == 1 and len(values) == 2 and not of_readout and qubits_in(values[0]):
        qubits += qubits_in(values.pop(0))
    if not qubits or not 1 <= len(values) <= 3 - len(qubits):
        raise InputError(f"It is not clear what {shown(cells)} holds. {_EXAMPLE}")
    return _Entry(section, qubits, values if values[1:] else values[0])


def _csv_entries(text: str, of_readout: bool) -> Iterator[_Entry]:
    """A row of words heads the rows under it, so a file may hold titles and several tables."""
    header: list[str] = []
    for line, cells in table_rows(text):
        try:
            if all(cell_number(cell) is None for cell in cells):
                meanings = {*map(_meaning, cells)}
                if "fidelity" in meanings or (len(cells) > 1 and meanings & {*_VALUES, "qubit"}):
                    header = cells
                elif len(cells) > 1 and any(map(qubits_in, cells)):
                    yield from _record(list(zip(header, cells, strict=False)))
                elif len(cells) > 1 and "coupler" in meanings:
                    header = cells
            elif not header:
                if len(cells) < 2 or any(map(qubits_in, cells)):  # Otherwise it is a title.
                    yield _bare_row([*filter(None, cells)], "error", of_readout)
            else:
                meanings_in_order = [*map(_meaning, header)]
                if len(cells) == len(header) + 1 and "coupler" in meanings_in_order:
                    at = meanings_in_order.index("coupler")  # "3,4" with no quotes.
                    if len(qubits_in(joined := ",".join(cells[at : at + 2]))) == 2:
                        cells[at : at + 2] = [joined]
                if {*meanings_in_order}.isdisjoint(_VALUES):
                    raise InputError(f"No heading above it names an error. {_EXAMPLE}")
                if len(cells) > len(header):
                    raise InputError("There are more cells than headings. Write decimals as 0.01.")
                yield from _record(list(zip(header, cells, strict=False)))
        except InputError as error:
            raise InputError(f"Line {line}: {error}") from None


def _json_entries(content: Any, section: str, of_readout: bool) -> Iterator[_Entry]:
    of_readout = of_readout if _meaning(section) == "error" else _meaning(section) == "readout"
    if isinstance(content, Mapping):
        for key, value in content.items():
            if (qubits := qubits_in(key)) and isinstance(value, Mapping):
                yield from _record([("qubit", key), *value.items()], section)
            elif qubits:
                yield _Entry(section, qubits, value)
            elif _meaning(str(key)) in _VALUES:
                yield from _json_entries(value, key, of_readout)
            elif _meaning(str(key)) in ("coupler", "qubit") and isinstance(value, Mapping | list):
                yield from _json_entries(value, section, of_readout)
            elif isinstance(value, Mapping | list | float) or section != "error":
                raise InputError(
                    f"The key {shown(key)} is no coupler such as '3-4', no qubit, and none of "
                    "'depolarising', 'readout' and 'one_qubit'."
                )
    elif isinstance(content, list) and all(isinstance(row, Mapping | list) for row in content):
        for row in content:
            if isinstance(row, Mapping):
                yield from _record(list(row.items()), section)
            else:
                yield _bare_row(row, section, of_readout)
    else:
        yield _Entry(section, (), content)


def _in_percent(heading: str) -> bool:
    return "%" in heading or "percent" in heading.lower()


def _kind(entry: _Entry, of_readout: bool) -> str:
    kind, name = _meaning(entry.heading), shown(entry.heading)
    if kind == "fidelity":
        raise InputError(f"{name} holds fidelities or infidelities. Give probabilities of error.")
    if kind == "unordered":
        raise InputError(f"{name} can be read both ways. Write {_PAIR[0]} or {_PAIR[1]}.")
    if kind != "error":
        if kind not in _KINDS:
            raise InputError(f"{name} is none of 'depolarising', 'readout' and 'one_qubit'.")
        return kind
    if len(entry.qubits) > 1:
        return "depolarising"
    if of_readout or (entry.qubits and isinstance(entry.value, list | tuple)):
        return "readout"
    if entry.qubits:
        raise InputError(
            f"The error of qubit {entry.qubits[0]} may be of its readout or of its gates. Head it "
            "'readout' or 'one_qubit', or give the table as the readout error."
        )
    return "depolarising"


def _named_errors(entry: _Entry, kind: str) -> Iterator[tuple[str, Place | None, float]]:
    place: Place | None = entry.qubits[0] if entry.qubits else None
    if place is not None and kind == "depolarising":
        place = read_coupler(entry.qubits)
    elif len(entry.qubits) > 1:
        raise InputError(f"A {kind} error belongs to one qubit; got the qubits {entry.qubits}.")
    paired = kind == "readout" and isinstance(entry.value, list | tuple) and len(entry.value) == 2
    for name, value in zip(_PAIR, entry.value, strict=True) if paired else [(kind, entry.value)]:
        if (number := cell_number(str(value), _in_percent(entry.heading))) is None:
            raise InputError(f"{_subject(name, place)} must be a number; got {shown(value)}.")
        yield name, place, number


def _subject(kind: str, place: Place | None) -> str:
    return f"The {kind} error" + ("" if place is None else f" of {place_name(place)}")


def _arguments(entries: Iterator[_Entry], of_readout: bool) -> dict[str, Any]:
    tables: dict[str, dict[Any, Any]] = {kind: {} for kind in _KINDS}
    for entry in (each for each in entries if not _is_empty(each.value)):
        for kind, place, error in _named_errors(entry, _kind(entry, of_readout)):
            if (first := tables[kind].setdefault(place, error)) != error:
                raise InputError(f"{_subject(kind, place)} is given twice: {first} and {error}.")
    for kind, table in tables.items():
        if 2 * sum(error > 0.5 for error in table.values()) > len(table):  # A few may be dead.
            raise InputError(
                f"Most {kind} errors are above 0.5, like fidelities or percentages. Give "
                "probabilities of error, such as 0.01 or 1%."
            )
    up, down = (tables.pop(name) for name in _PAIR)
    for place in up.keys() ^ down.keys():
        raise InputError(f"{_subject('readout', place)} needs both {_PAIR[0]} and {_PAIR[1]}.")
    for place, pair in ((place, (up[place], down[place])) for place in up):
        # A calibration lists the mean beside the pair.
        if not min(pair) <= (mean := tables["readout"].get(place, pair[0])) <= max(pair):
            raise InputError(f"{_subject('readout', place)} is given twice: {mean} and {pair}.")
        tables["readout"][place] = pair
    for kind, table in tables.items():
        if None in table and len(table) > 1:
            raise InputError(f"The {kind} error is given both as one value and as a table.")
    if not any(tables.values()):
        raise InputError(f"There are no errors by coupler or qubit. {_EXAMPLE}")
    return {kind: table.get(None, table) for kind, table in tables.items() if table}


def noise_arguments(table: PathLike | Mapping[Any, Any], of_readout: bool) -> dict[str, Any]:
    """The arguments of a `Noise` that a file holds, or a dictionary shaped like a JSON file.

    With `of_readout`, a qubit's error that has no telling heading is that of its readout.
    """
    if isinstance(table, Mapping):
        return _arguments(_json_entries(table, "error", of_readout), of_readout)
    text = read_text(table)
    if re.match(r"\s*(\{|\[\s*[\[{\]])", text) or str(table).lower().endswith(".json"):
        entries = _json_entries(read_json(table), "error", of_readout)
    else:
        entries = _csv_entries(text, of_readout)
    try:
        return _arguments(entries, of_readout)
    except InputError as error:
        raise InputError(f"In {str(table)!r}: {error}") from None
