"""A sweep on disk: one Parquet file for each point. docs/sweeps.md describes the format.

A point's hash holds the chain itself, and not the name of its file or `hadamard`. That column is
empty without a `hamiltonian`, and in points that did not record it. The next sweep gives a file
that is not named after its point that name, or ``_stray-N.parquet`` if the point is stored already.
"""

import json
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from qcwalk.results.result import Result, Row, plain
from qcwalk.support.errors import InputError, LimitError
from qcwalk.support.files import (
    PathLike,
    as_path,
    locked_folder,
    make_folder,
    read_bytes,
    read_versioned,
    write_atomically,
)
from qcwalk.support.json_text import parse_json
from qcwalk.support.limits import require_at_most, require_memory
from qcwalk.support.progress import track
from qcwalk.support.protected import require_not_nested
from qcwalk.sweeps.points import Point
from qcwalk.trotter.published import checked_formula, formula_text

FORMAT = "qcwalk.sweep"
FORMAT_VERSION = 1
# Parquet readers skip names that begin with an underscore or a dot.
_MARKER = "_sweep.json"
MAX_POINT_ROWS = 100_000_000
_BYTES_PER_ROW = 3000
_IN_EVERY_ROW = {"study", "quantity", "point", "inputs"}


def _typed(kind: Any, names: str) -> dict[str, Any]:
    return dict.fromkeys(names.split(), kind)


INPUTS = (
    _typed(pa.string(), "study hamiltonian")
    | _typed(pa.bool_(), "hadamard")
    | _typed(pa.int64(), "walkers")
    | _typed(pa.float64(), "momentum time tolerance infidelity noise readout_error")
    | _typed(pa.int64(), "order steps samples lowest probes shots seed max_bond_dimension")
    | _typed(pa.string(), "initial method measure synthesis splitting formula backend simulator")
    | _typed(pa.string(), "noise_table readout_table")
)
_SCHEMA = pa.schema(
    INPUTS
    | _typed(pa.string(), "quantity flag")
    | _typed(pa.float64(), "sample_time")
    | _typed(pa.int64(), "gap index cz_count")
    | _typed(pa.float64(), "measured stderr ideal exact deviation truncation")
    | _typed(pa.float64(), "predicted predicted_stderr")
    | _typed(pa.float64(), "error commutator_bound one_norm_bound noise_error total_error")
    | _typed(pa.string(), "notes point inputs versions")
    | _typed(pa.int64(), "format_version")
)


def encoded(point: Point, result: Result, warnings: Iterable[str]) -> bytes:
    """A point's file: the rows of its result, each with the inputs that the study really used."""
    used = {name: value for name, value in result.inputs.items() if name in INPUTS}
    used.pop("noise", None)  # The point has columns for it.
    if formula := used.get("formula"):  # It is the chosen one, where the point asks for "all".
        used["formula"] = formula_text(checked_formula(formula))
    shared = used | point.columns() | {"formula": used.get("formula")}
    shared |= {
        "truncation": getattr(result, "truncation", None),
        "notes": " ".join(dict.fromkeys([*result.notes, *warnings])) or None,
        "point": point.key,
        "inputs": point.inputs,
        "versions": json.dumps(result.versions),
        "format_version": FORMAT_VERSION,
    }
    rows = [
        shared | {"sample_time" if name == "time" else name: plain(row[name]) for name in row}
        for row in result.rows()
    ]
    stream = pa.BufferOutputStream()
    pq.write_table(pa.Table.from_pylist(rows, _SCHEMA), stream, write_page_checksum=True)
    return bytes(stream.getvalue())


def _require_room(metadata: Any, source: str) -> None:
    """A small file can unpack to a huge table, so go by the sizes that it declares."""
    remedy = "Read the store with pandas, or remove that file."
    groups = [metadata.row_group(number) for number in range(metadata.num_row_groups)]
    rows = sum(abs(group.num_rows) for group in groups)
    require_at_most(rows, MAX_POINT_ROWS, f"rows for {source}", remedy)
    size = _BYTES_PER_ROW * rows
    for group in groups:
        for column in map(group.column, range(group.num_columns)):
            # A text is stored once, and unpacked for every row.
            repeated = column.physical_type == "BYTE_ARRAY" and column.has_dictionary_page
            copies = abs(group.num_rows) if repeated else 1
            size += 2 * copies * min(abs(column.total_uncompressed_size), 1 << 50)
    require_memory(size, f"Reading {source}", remedy)


def _decoded(data: bytes, source: str) -> list[Row] | None:
    file = pq.ParquetFile(pa.BufferReader(data), page_checksum_verification=True)
    fields = [_SCHEMA.field(name) for name in file.schema_arrow.names if name in _SCHEMA.names]
    if any(pa.types.is_nested(each.type) for each in file.schema_arrow):
        return None
    _require_room(file.metadata, source)
    schema = pa.schema(fields)
    table = file.read(schema.names, use_threads=False).cast(schema)
    rows = [{k: v for k, v in row.items() if v is not None} for row in table.to_pylist()]
    if not all(row.keys() >= _IN_EVERY_ROW for row in rows):
        return None
    hashed = (parse_json(text, source) for text in {row["inputs"] for row in rows})
    return rows if all(isinstance(each, dict) for each in hashed) else None


def stray_note(name: str, keys: set[str]) -> str:
    """Names a file that does not hold just the point of its name."""
    held = f"{len(keys):,} points" if len(keys) > 1 else f"the point {min(keys)}"
    return f"Warning: {name}.parquet is a stray file: it holds {held}."


class Store:
    """The folder of a sweep."""

    def __init__(self, path: PathLike) -> None:
        self.path = as_path(path)

    def _file(self, key: str) -> Path:
        return self.path / f"{key}.parquet"

    def check(self, may_be_new: bool = False) -> None:
        """Refuse a folder that is something else, or that is from a newer release."""
        if may_be_new:
            require_not_nested(self.path)
        if (self.path / _MARKER).exists():
            read_versioned(self.path / _MARKER, FORMAT, FORMAT_VERSION)
        elif not may_be_new:
            raise InputError(f"{str(self.path)!r} is not a sweep: it has no {_MARKER}.")
        elif self.path.is_file() or any(self.path.glob("[!.]*")):
            raise InputError(f"{str(self.path)!r} is not a sweep. Choose a new or empty folder.")

    @contextmanager
    def writing(self) -> Iterator[None]:
        """Make the store if need be, and keep other sweeps out."""
        self.check(may_be_new=True)
        with locked_folder(make_folder(self.path), patience=0):
            if not (self.path / _MARKER).exists():
                header = {"format": FORMAT, "format_version": FORMAT_VERSION}
                write_atomically(self.path / _MARKER, json.dumps(header) + "\n")
            for leftover in self.path.glob(".*.partial"):
                leftover.unlink()
            yield

    def names(self) -> list[str]:
        """The files, without their suffix. Each should be named after its point's key."""
        return sorted(path.stem for path in self.path.glob("[!._]*.parquet"))

    def _contents(self) -> dict[str, set[str]]:
        """The keys of the points in each file that can be read."""
        contents = {}
        for name in track(self.names(), "Reading the store"):
            with suppress(InputError):
                if rows := self.rows(name):
                    contents[name] = {row["point"] for row in rows}
        return contents

    def stored_keys(self) -> set[str]:
        """The points that a sweep would not compute again."""
        return {key for keys in self._contents().values() if len(keys) == 1 for key in keys}

    def tidy(self) -> tuple[set[str], list[str]]:
        """Leave each point once, under its own name. Gives their keys, and a note on each move.

        Call it while `writing`. No file is deleted.
        """
        contents, notes = self._contents(), []
        stored = {name for name, keys in contents.items() if keys == {name}}
        # All strays move first, since one may have the name that another needs.
        aside = {name: self._set_aside(name) for name in contents if name not in stored}
        for name, path in aside.items():
            key, *others = contents[name]
            if others or key in stored:
                fate = f"It was set aside as {path.name}, which is not read."
            else:
                self._move(path, self._file(key))
                stored.add(key)
                fate = "It has that point's name again."
            notes.append(f"{stray_note(name, contents[name])} {fate}")
        return stored, notes

    def _set_aside(self, name: str) -> Path:
        paths = (self._file(f"_stray-{number}") for number in count(1))
        return self._move(self._file(name), next(path for path in paths if not path.exists()))

    @staticmethod
    def _move(source: Path, target: Path) -> Path:
        try:
            return source.replace(target)
        except OSError as error:
            raise InputError(f"Cannot move the stray {str(source)!r}: {error.strerror}.") from error

    def rows(self, key: str) -> list[Row] | None:
        """A file's rows without their empty cells, or None if it is missing or damaged."""
        if not self._file(key).exists():
            return None
        data = read_bytes(self._file(key))
        try:
            return _decoded(data, repr(str(self._file(key))))
        except LimitError:
            raise
        except (pa.ArrowException, OSError, ValueError):
            return None

    def write(self, key: str, data: bytes) -> None:
        write_atomically(self._file(key), data)
