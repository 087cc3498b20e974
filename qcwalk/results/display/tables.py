"""A result's rows as tables of a bounded length."""

from collections import deque
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from qcwalk.results.display.columns import formatted, heading, informative, is_text, printable

MOST_ROWS = 40
GAP = "…"
# A long table with several rows for each of these shows the last one whole.
_OUTER_COLUMNS = ("time", "circuit")
_FLAGS = ("stands_out", "reason")
_MEANINGS = {
    "gap": "gap k is qubit k − 1",
    "ideal": "ideal has no gate noise or shots",
    "predicted": "predicted is the mean under the noise",
    "deviation": "deviation = measured − exact",
}


@dataclass(frozen=True)
class Table:
    """Cells as text. `cut` says which rows these are, if they are not all."""

    title: str
    headings: list[str]
    is_text: list[bool]
    rows: list[list[str]]
    cut: str


class _Excerpt:
    """Of any number of rows: the first, the last, the flagged, and the one that deviates most."""

    def __init__(self, most: int) -> None:
        self.most, self.count = most, 0
        self._first: dict[int, dict[str, Any]] = {}
        self._flagged: dict[int, dict[str, Any]] = {}
        self._last: deque[tuple[int, dict[str, Any]]] = deque(maxlen=max(1, most // 4))
        self._worst: dict[int, dict[str, Any]] = {}
        self._deviation = 0.0

    def add(self, row: dict[str, Any]) -> None:
        if self.count < self.most:
            self._first[self.count] = row
        self._last.append((self.count, row))
        if len(self._flagged) < self.most // 4 and any(map(row.get, _FLAGS)):
            self._flagged[self.count] = row
        if (deviation := abs(row.get("deviation") or 0.0)) > self._deviation:
            self._worst, self._deviation = {self.count: row}, deviation
        self.count += 1

    def rows(self) -> dict[int, dict[str, Any]]:
        if self.count <= self.most:
            return self._first
        first = {index: self._first[index] for index in range(max(1, self.most // 4))}
        return dict(sorted((first | self._flagged | self._worst | dict(self._last)).items()))


class _Quantity:
    """The rows of one quantity, and those of its last time or circuit."""

    def __init__(self, first: dict[str, Any], most: int) -> None:
        label = next((name for name in first if name != "quantity"), None)
        self._outer = label if label in _OUTER_COLUMNS else None
        self._place = first.get(self._outer or "")
        self._whole, self._block = _Excerpt(most), _Excerpt(most)

    def add(self, row: dict[str, Any]) -> None:
        self._whole.add(row)
        if self._outer:
            if row.get(self._outer) != self._place:
                self._place, self._block = row.get(self._outer), _Excerpt(self._whole.most)
            self._block.add(row)

    def table(self, quantity: str) -> Table:
        total, excerpt, which = self._whole.count, self._whole, ""
        if total > excerpt.most and 1 < self._block.count < total and not self._is_categories():
            excerpt, which = self._block, f", from the last {self._outer}"
        rows = excerpt.rows()
        names = dict.fromkeys(name for row in rows.values() for name in row if name != "quantity")
        values = {name: [row.get(name) for row in rows.values()] for name in names}
        columns, phrases = informative(formatted(quantity, values))
        lines = []
        for place, index in enumerate(rows):
            if index and index - 1 not in rows:
                lines.append([GAP] * len(columns))
            lines.append([cells[place] for cells in columns.values()])
        title = printable(quantity[:1].upper() + quantity[1:])
        return Table(
            title=f"{title} ({'; '.join(phrases)})" if phrases else title,
            headings=[*map(heading, columns)],
            is_text=[is_text(values[name]) for name in columns],
            rows=lines,
            cut=f"{len(rows):,} of {total:,} rows{which}" if len(rows) < total else "",
        )

    def _is_categories(self) -> bool:
        """A tradeoff names its kinds of circuit, and the last is no more telling than the rest."""
        return isinstance(self._place, str)


def tables(rows: Iterable[dict[str, Any]], most_rows: int = MOST_ROWS) -> list[Table]:
    """One table for each quantity. One that has over `most_rows` rows is cut to about half that."""
    quantities: dict[str, _Quantity] = {}
    for row in rows:
        if "qubit" in row:
            row = {column: value for column, value in row.items() if column != "gap"}
        if (name := row.get("quantity", "")) not in quantities:
            quantities[name] = _Quantity(row, most_rows)
        quantities[name].add(row)
    return [quantity.table(name) for name, quantity in quantities.items()]


def key_lines(shown: list[Table]) -> list[str]:
    """What the columns mean, for tables of measured values."""
    names = {name for table in shown if "measured" in table.headings for name in table.headings}
    meanings = [meaning for name, meaning in _MEANINGS.items() if name in names]
    return [f"Key: {'; '.join(meanings)}."] if meanings else []
