"""The terms of a wave packet, as people type them and as files hold them."""

import json
import re
from collections.abc import Iterator, Mapping
from itertools import dropwhile
from typing import Any, TypeAlias

from qcwalk.formats.tables import COMMENT, TableRow, cell_number, table_rows
from qcwalk.support.checks import real_number, shown
from qcwalk.support.complex_numbers import parse_complex
from qcwalk.support.errors import InputError
from qcwalk.support.files import PathLike, read_text
from qcwalk.support.json_text import parse_json
from qcwalk.support.numbers import parse_count, parse_number, plain_dashes

MAX_TERMS = 100_000
MAX_FILE_BYTES = 100_000_000

Term: TypeAlias = tuple[Any, Any, Any]
"""A site, gaps or None, and an amplitude, none of them checked yet."""

_STORED = ("sites", "gaps", "real", "imag")
_COLUMNS = {
    **dict.fromkeys(("site", "sites", "n", "position"), "site"),
    **dict.fromkeys(("gaps", "gap"), "gaps"),
    **dict.fromkeys(("real", "re", "amplitude"), "real"),
    **dict.fromkeys(("imag", "im", "imaginary"), "imag"),
}
_PART_OF_A_STATE = re.compile(
    r"(?:phase|angle|arg|theta|phi|sign|im|imag|imaginary|gaps?|coin|spin)(?![a-z])|[φθϕ]", re.I
)
_KEY = re.compile(r"(?P<site>[^,:]+)(?:[,:](?P<gaps>.*))?", re.DOTALL)
_SPACE_BETWEEN_TERMS = re.compile(r"(?<=[\w.)])[ \t]+(?=[+-]?\d+[:=])")
_WRAPPING = "()[]\"' \t\n"


def is_packet_text(text: str) -> bool:
    """Whether a start is written as terms with amplitudes, and not as one gap string."""
    return ":" in text or "=" in text


def is_stored(value: Any) -> bool:
    """Whether a value is a packet as results store it."""
    return isinstance(value, Mapping) and "sites" in value


def stored_terms(stored: Mapping[str, Any]) -> Iterator[Term]:
    """From equally long lists of sites, gaps, real and imaginary parts."""
    count = len(stored["sites"]) if isinstance(stored["sites"], list) else 0
    lists = {"gaps": [None] * count, "imag": [0] * count} | dict(stored)
    if set(lists) != set(_STORED) or not all(
        isinstance(each, list) and len(each) == count for each in lists.values()
    ):
        raise InputError(f"A stored packet has equally long lists named {', '.join(_STORED)}.")
    for site, gaps, real, imag in zip(*map(lists.get, _STORED), strict=True):
        yield site, gaps, _from_parts(real, imag)


def _from_parts(real: Any, imag: Any) -> complex:
    return complex(*(real_number("Each part of an amplitude", part) for part in (real, imag)))


def _pieces(text: str, separators: str) -> list[str]:
    """The parts between separators that are outside brackets and quotes."""
    cuts, depth, quote = [-1], 0, ""
    for mark in re.finditer(rf"""[()\[\]"'{separators}]""", text):
        if quote:
            quote = "" if mark[0] == quote else quote
        elif mark[0] in "\"'":
            quote = mark[0]
        elif mark[0] in "()[]":
            depth += 1 if mark[0] in "([" else -1
        elif not depth:
            cuts.append(mark.start())
    ends = [*cuts[1:], len(text)]
    return [text[start + 1 : end].strip() for start, end in zip(cuts, ends, strict=True)]


def _malformed(term: str, has_gaps: bool) -> InputError:
    form, example = ("SITE:GAPS", "0:00:1, 1:01:0.5i") if has_gaps else ("SITE", "0:1, 1:0.5i")
    return InputError(
        f"Each term of this model's packet is {form}:AMPLITUDE, as in '{example}'; "
        f"got {shown(term)}."
    )


def _require_clear_sign(name: str, text: str) -> None:
    if found := re.fullmatch(r"""["'\s]*\(\s*([\d.,]+)\s*\)["'\s]*""", text):
        raise InputError(
            f"The {name} {shown(text)} may be negative, as a spreadsheet writes it. Write it with "
            f"a minus sign, or without brackets: {shown('-' + found[1])} or {shown(found[1])}."
        )


def _site(text: str) -> int:
    _require_clear_sign("site", text)
    return parse_count("A site of initial", plain_dashes(text).strip(_WRAPPING))


def _amplitude(text: str) -> complex:
    return parse_complex("An amplitude of initial", text.strip("\"' \t"))


def _place(key: str, term: str, has_gaps: bool) -> tuple[int, str | None]:
    # Gaps may not be left out: '0:10' could be a site and gaps, or a site and an amplitude.
    match = _KEY.fullmatch(key)
    if not match or (match["gaps"] is not None) != has_gaps:
        raise _malformed(term, has_gaps)
    gaps = re.sub(r",\s+", ",", match["gaps"].strip(_WRAPPING)) if has_gaps else None
    if gaps and gaps.isdigit() and "[" in key:  # A list of one gap, which may be above 9.
        gaps += ","
    return _site(match["site"]), gaps


def text_terms(text: str, has_gaps: bool) -> Iterator[Term]:
    """From '0:1, 1:i', from '0:00:1, 1:01:i', or from a Python dict as it is written."""
    text = _SPACE_BETWEEN_TERMS.sub(
        ";", plain_dashes(text).strip().removeprefix("{").removesuffix("}")
    )
    for term in filter(None, _pieces(text, ",;\n")):
        key, _, amplitude = term.replace("=", ":").rpartition(":")
        yield *_place(key, term, has_gaps), _amplitude(amplitude)


def _json_terms(content: Any, has_gaps: bool) -> Iterator[Term]:
    if isinstance(content, dict) and isinstance(content.get("inputs"), dict):
        content = content["inputs"].get("initial")
        if isinstance(content, str):
            yield 0, content, 1
            return
    if is_stored(content):
        yield from stored_terms(content)
        return
    if not isinstance(content, dict):
        raise InputError('JSON must be an object such as {"0": 1, "1": "i"}, or a stored profile.')
    for key, value in content.items():
        if isinstance(value, list) and len(value) == 2:
            value = _from_parts(*value)
        yield *_place(key, key, has_gaps), _amplitude(value) if isinstance(value, str) else value


def _is_header(cells: list[str]) -> bool:
    return {"site", "real"} <= {_COLUMNS.get(cell.lower()) for cell in cells}


def _named_columns(rows: list[TableRow], needed: list[str]) -> tuple[list[str], list[TableRow]]:
    """What each column holds, or "" if it is no part of the packet, and the rows of terms."""
    if header := next((row for row in rows if _is_header(row.cells)), None):
        for name in header.cells:
            if name.lower() not in _COLUMNS and _PART_OF_A_STATE.match(name):
                raise InputError(
                    f"The column {shown(name)} would be left out. Give each amplitude whole, or "
                    "as real and imag."
                )
        for line, cells in rows[: rows.index(header)]:
            if len(cells) > 1 and all(cell_number(cell) is not None for cell in cells):
                raise InputError(f"Line {line} has numbers above the header.")
        names = [_COLUMNS.get(name.lower(), "") for name in header.cells]
        return names, [row for row in rows if row.line > header.line and row.cells != header.cells]
    width = len(rows[-1].cells) if rows else 0
    # Words as wide as the table are no title, but a header that is not understood.
    rows = [*dropwhile(lambda row: len(row.cells) != width and row.cells[0][:1].isalpha(), rows)]
    return [*needed, "imag"][:width], rows


def _table_terms(rows: list[TableRow], has_gaps: bool) -> Iterator[Term]:
    needed = ["site", *["gaps"] * has_gaps, "real"]
    names, rows = _named_columns(rows, needed)
    known = sorted(filter(None, names)) in (sorted(needed), sorted([*needed, "imag"]))
    for _, row in rows:
        if not known or len(row) > len(names) or any(names[len(row) :]):
            raise InputError(
                f"Every row must have the columns {', '.join(needed[:-1])}, and then amplitude, "
                f"or real and imag; got {shown(row)}."
            )
        cells = dict(zip(names, row, strict=False))
        for name in cells.keys() & {"real", "imag"}:
            _require_clear_sign("amplitude", cells[name])
            if (number := cell_number(cells[name])) is not None:
                cells[name] = repr(number)
        if "imag" in cells:
            amplitude = complex(*(parse_number(name, cells[name]) for name in ("real", "imag")))
        else:
            amplitude = _amplitude(cells["real"])
        yield _site(cells["site"]), cells.get("gaps"), amplitude


def _is_table(rows: list[TableRow], text: str) -> bool:
    """Typed terms have a colon or an equals sign, and so may a table's title or notes."""
    if any(_is_header(row.cells) for row in rows):
        return True
    terms = re.findall(r"(?m)^[^\w\n]*\d.*", text.replace('="', '"'))
    return 2 * sum(map(is_packet_text, terms)) <= len(terms) and bool(terms or not rows)


def file_terms(path: PathLike, has_gaps: bool) -> Iterator[Term]:
    """From JSON, from terms as they are typed, or from a table. # begins a comment."""
    text, name = read_text(path, most_bytes=MAX_FILE_BYTES), repr(str(path))
    try:
        if text.lstrip().startswith(("{", "[")):
            try:
                yield from _json_terms(parse_json(text, "the file"), has_gaps)
                return
            except json.JSONDecodeError:
                pass  # A Python dict is no JSON, and is read as typed terms.
        text = re.sub(rf'(?m)^((?:"[^"\n]*"|[^"#\n])*){COMMENT}.*', r"\1", text)
        if _is_table(rows := [row for row in table_rows(text) if row.cells], text):
            yield from _table_terms(rows, has_gaps)
        else:
            yield from text_terms(text, has_gaps)
    except InputError as error:
        raise type(error)(f"In {name}: {error}") from error
