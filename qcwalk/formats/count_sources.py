"""The counts of each circuit, found in whatever holds them: results, arrays, tables and files."""

import base64
import io
import os
import re
import zlib
from collections import Counter
from collections.abc import ItemsView, Mapping, Sequence
from numbers import Integral, Real
from typing import Any

import numpy as np
from qiskit.primitives import BitArray, DataBin, PrimitiveResult, PubResult

from qcwalk.formats.count_columns import Readout, has_role
from qcwalk.formats.count_files import RawCounts, printed_counts, read_count_file, table_counts
from qcwalk.formats.counts import whole_shots
from qcwalk.support.checks import shown, whole_number
from qcwalk.support.errors import InputError
from qcwalk.support.limits import require_at_most, require_memory

_WRAPPERS = (
    *("__value__", "pub_results", "fields"),  # RuntimeEncoder's.
    *("results", "data", "counts", "samples", "memory"),
)
_SHOT = re.compile(r"0x[0-9a-fA-F]+|(0b)?[01][01 ]*")
_MOST_ARRAY_BYTES = 256_000_000


def _not_counts(value: Any) -> InputError:
    return InputError(
        "counts must be a dictionary such as {'01': 480, '10': 544}, single shots such as "
        f"['01', '10'], or a list of these with one for each circuit; got {shown(value)}."
    )


def _decoded(value: Any) -> Any:
    """The `BitArray` that `RuntimeEncoder` wrote, or else the value as it is."""
    if not (isinstance(value, Mapping) and value.get("__type__") == "BitArray"):
        return value
    try:
        fields = value["__value__"]
        packed = base64.b64decode(fields["array"]["__value__"])
        data = zlib.decompressobj().decompress(packed, _MOST_ARRAY_BYTES + 1)
        require_at_most(len(data), _MOST_ARRAY_BYTES, "bytes of shots", "Use fewer shots.")
        return BitArray(np.load(io.BytesIO(data), allow_pickle=False), fields["num_bits"])
    except InputError:
        raise
    except (ValueError, TypeError, LookupError, EOFError, MemoryError, zlib.error):
        raise InputError("A BitArray in these counts is damaged. Save the result again.") from None


def _plain(value: Any) -> Any:
    value = _decoded(value)
    if isinstance(value, np.ndarray):
        if value.dtype == bool:
            raise InputError(
                "An array of booleans may have bit 0 first or last. Give the BitArray, or "
                "integers with bit j in column j."
            )
        return value.tolist()
    return list(value) if isinstance(value, tuple | ItemsView | PrimitiveResult) else value


def _is_shots(value: Any) -> bool:
    texts = isinstance(value, list) and all(isinstance(each, str) for each in value)
    return texts and bool(value) and all(map(_SHOT.fullmatch, set(value)))


def _is_integers(value: Any) -> bool:
    return isinstance(value, list) and bool(value) and all(isinstance(x, Integral) for x in value)


def _bit_rows(rows: Any) -> list[str] | None:
    """Each shot's row of zeros and ones as text, in the same order. None if they are not such."""
    if not (isinstance(rows, list) and rows and all(isinstance(r, list | tuple) for r in rows)):
        return None
    if not all(isinstance(bit, Integral) and bit in (0, 1) for row in rows for bit in row):
        return None
    return ["".join("01"[bit] for bit in row) for row in rows]


def _register_shots(value: Any) -> list[list[Any]] | None:
    """A register's shots, for each parameter value. None if this is something else."""
    if isinstance(value, Mapping) and "samples" in value:
        value = _plain(value["samples"])
    if isinstance(value, BitArray):
        size = value.size * value.num_shots * (value.num_bits + 60)
        require_memory(size, "Reading these shots", "Use fewer shots.")
        return [value.get_bitstrings(at or None) for at in np.ndindex(value.shape)]
    if _is_shots(value) or _is_integers(value):
        return [value]
    if rows := _bit_rows(value):
        return [[row[::-1] for row in rows]]
    return value if isinstance(value, list) and value and all(map(_is_shots, value)) else None


def _joined(fields: Mapping[Any, Any], readout: Readout) -> list[RawCounts] | None:
    """Shots under the names of registers. None if the names are labels of circuits."""
    fields = {name: _plain(each) for name, each in fields.items()}
    if not fields or not fields.keys() <= readout.registers:
        return None
    registers = [shots for each in fields.values() if (shots := _register_shots(each))]
    if len(registers) < len(fields):
        if len(fields) == 1:
            return None
        raise InputError(
            f"The registers {shown(list(fields))} have separate counts, which do not say what "
            "was read together. Give each register's single shots, or the Sampler's result."
        )
    if len({tuple(map(len, each)) for each in registers}) > 1:
        raise InputError(f"The registers {shown(list(fields))} have different numbers of shots.")
    return [
        RawCounts(Counter(zip(*shots, strict=True)), registers=tuple(fields))
        for shots in zip(*registers, strict=True)
    ]


def _braket(measurements: Any, qubits: Any) -> list[RawCounts]:
    if not (rows := _bit_rows(_plain(measurements))):
        raise InputError(f"measurements must be rows of 0 and 1; got {shown(measurements)}.")
    if not isinstance(qubits := _plain(qubits), list):
        return [RawCounts(Counter(row[::-1] for row in rows))]
    if {*map(len, rows)} != {len(qubits)}:
        raise InputError(f"Each row of measurements must have {len(qubits)} bits, one a qubit.")
    read = tuple(whole_number("A measured qubit", qubit, minimum=0) for qubit in qubits)
    return [RawCounts(Counter(rows), qubits=read)]


def _pair(item: Any) -> tuple[Any, Any] | None:
    """A key and its count, or a label and its counts."""
    if isinstance(item, Mapping):
        roles = {role: item[n] for n in item for role in ("key", "count") if has_role(str(n), role)}
        pair = roles.get("key"), roles.get("count")
        return pair if isinstance(pair[0], str | int) and isinstance(pair[1], Real) else None
    if isinstance(item, list | tuple) and len(item) == 2:
        key, count = item[::-1] if isinstance(item[0], Real) and isinstance(item[1], str) else item
        if isinstance(key, str | Integral) and isinstance(count, Real | Mapping):
            return key, count
    return None


def _labelled(label: Any, found: list[RawCounts]) -> list[RawCounts]:
    if len(found) == 1:
        return [found[0]._replace(label=str(label))]
    return [each._replace(label=f"{label}/{each.label or at}") for at, each in enumerate(found)]


def _from_list(items: list[Any], readout: Readout, paths: bool) -> list[RawCounts]:
    if _is_shots(items):
        return [RawCounts(Counter(items))]
    if _bit_rows(items):
        return _braket(items, None)
    if _is_integers(items):
        raise InputError(
            "A list of integers may be single shots, or a count for each outcome. Give "
            "collections.Counter(shots), or dict(enumerate(counts))."
        )
    if len(pairs := [pair for item in items if (pair := _pair(item))]) < len(items):
        return [found for item in items for found in _found(item, readout, paths)]
    if all(isinstance(count, Mapping) for _, count in pairs):
        return [x for name, each in pairs for x in _labelled(name, _found(each, readout, paths))]
    shots = Counter[Any]()
    for key, count in pairs:
        shots[key] += whole_shots(key, count)
    return [RawCounts(shots)]


def _from_mapping(given: Mapping[Any, Any], readout: Readout, paths: bool) -> list[RawCounts]:
    if (joined := _joined(given, readout)) is not None:
        return joined
    if "field_names" in given and isinstance(given.get("fields"), Mapping):
        return _from_data(given["fields"], readout)
    if "measurements" in given and isinstance(given["measurements"], Sequence | np.ndarray):
        return _braket(
            given["measurements"], given.get("measuredQubits", given.get("measured_qubits"))
        )
    for name in _WRAPPERS:
        if name in given and not isinstance(given[name], str | Real | None):
            shots = _plain(given[name]) if name in ("samples", "memory") else None
            if shots and _is_integers(shots):
                return [RawCounts(Counter(shots))]
            found = _found(given[name], readout, paths)
            label = given.get("label", given.get("name"))
            return _labelled(label, found) if isinstance(label, str) and not found[1:] else found
    if not given or any(isinstance(each, str | Real | None) for each in given.values()):
        return [RawCounts(given)]
    return [x for name in given for x in _labelled(name, _found(given[name], readout, paths))]


def _from_data(fields: Mapping[str, Any], readout: Readout) -> list[RawCounts]:
    """A pub's data, in which every field is a register."""
    arrays = {name: _decoded(each) for name, each in fields.items()}
    if not arrays or not all(isinstance(each, BitArray) for each in arrays.values()):
        raise InputError(f"This result holds {shown(list(fields))}, not a Sampler's shots alone.")
    return _joined(arrays, readout._replace(registers=frozenset(arrays))) or []


def _found(given: Any, readout: Readout, paths: bool) -> list[RawCounts]:
    """With `paths`, text may name a file. Text that came from a file never does."""
    if isinstance(given, RawCounts):
        return [given]
    is_printed = isinstance(given, str) and given.lstrip().startswith(("{", "Counter("))
    if is_printed and (printed := printed_counts(given)) is not None:
        return _found(printed, readout, False)
    if paths and isinstance(given, str | os.PathLike):
        return _found(read_count_file(given, readout), readout, False)
    given = _plain(given.data if isinstance(given, PubResult) else given)
    if isinstance(given, DataBin):
        return _from_data(dict(given.items()), readout)
    if isinstance(given, BitArray):
        return [RawCounts(Counter(shots)) for shots in _register_shots(given) or ()]
    if hasattr(given, "to_csv") and hasattr(given, "index"):  # pandas, which need not be installed.
        try:
            return table_counts(given.to_csv(), readout)
        except InputError as error:
            raise type(error)(f"In this {type(given).__name__}, {error}") from None
    if hasattr(given, "measurements") and hasattr(given, "measured_qubits"):
        return _braket(given.measurements, given.measured_qubits)
    if hasattr(given, "get_counts"):
        return _found(given.get_counts(), readout, False)
    if isinstance(given, Mapping):
        return _from_mapping(given, readout, paths)
    if not isinstance(given, list) or not given:
        raise _not_counts(given)
    return _from_list(given, readout, paths)


def raw_counts(counts: Any, readout: Readout) -> list[RawCounts]:
    """Those of each circuit, in order. Labels that are all whole numbers give the order."""
    found = _found(counts, readout, True)
    labels = [each.label or "" for each in found]
    if len(set(labels)) == len(labels) and all(re.fullmatch("[0-9]{1,9}", x) for x in labels):
        found.sort(key=lambda each: int(each.label or 0))
    return found
