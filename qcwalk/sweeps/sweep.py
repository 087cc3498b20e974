"""Running a sweep, and what it found."""

import json
import re
from collections import defaultdict
from collections.abc import Iterator, Mapping
from contextlib import closing
from dataclasses import dataclass, replace
from itertools import groupby
from typing import Any

from qcwalk.results.display.columns import heading, is_missing
from qcwalk.results.result import Result, Row
from qcwalk.support.checks import shown, whole_number
from qcwalk.support.errors import InputError
from qcwalk.support.files import PathLike
from qcwalk.support.limits import require_at_most
from qcwalk.support.numbers import counted
from qcwalk.support.progress import announce, track
from qcwalk.support.shots import usable_cores
from qcwalk.sweeps.axes import axis_lines, labelled
from qcwalk.sweeps.cluster import dask_outcomes
from qcwalk.sweeps.grid import read_grid
from qcwalk.sweeps.noise_columns import NOISE_KEYS
from qcwalk.sweeps.store import INPUTS, Store, stray_note
from qcwalk.sweeps.workers import local_outcomes

MAX_WORKERS = 1024
_MAIN_QUANTITIES = ("occupation", "level")
_MOST_LINES = 10


@dataclass(frozen=True, kw_only=True, eq=False)
class Sweep(Result):
    """The points of a sweep, as `sweep` and `load_sweep` return them.

    Attributes:
        records: The stored rows of every point. Each is a dictionary with the point's inputs and
            one of its result's `rows`.
        failures: A dictionary for each point that failed, with its inputs and the `reason`.
        computed: How many points this call added to the store.

    Example:
        >>> study = {"study": "trotter", "walkers": 3, "time": 1, "steps": [4, 8]}
        >>> result = qw.sweep(study, "my-sweep", workers=1)
        >>> len(result.records), result.failures
        (2, ())
    """

    kind = "sweep"
    records: tuple[Row, ...]
    failures: tuple[Row, ...] = ()
    computed: int = 0

    def _rows(self) -> Iterator[Row]:
        for record in self.records:
            if "gap" in record and "walkers" not in record:
                yield dict(("qubit", v - 1) if k == "gap" else (k, v) for k, v in record.items())
            else:
                yield record

    def _varied(self, study: str | None = None) -> list[str]:
        """The inputs that were given several values, the one with the most first."""
        rows = [row for row in (*self.records, *self.failures) if study in (None, row["study"])]
        given = {name for text in {row["inputs"] for row in rows} for name in json.loads(text)}
        given |= {"walkers", "momentum", "hamiltonian", *NOISE_KEYS.values()}
        counts = {name: len({row.get(name) for row in rows}) for name in INPUTS if name in given}
        return sorted((name for name in counts if counts[name] > 1), key=lambda name: -counts[name])

    def points(self) -> list[Row]:
        """One row for each point, in place of all its `records`.

        Returns:
            Dictionaries with a point's inputs and what it has of "cz_count", "error",
            "total_error", "flag", "largest_deviation" and "predicted_deviation".

        Example:
            >>> study = {"study": "trotter", "walkers": 3, "time": 1, "steps": [4, 8]}
            >>> points = qw.sweep(study, "my-sweep", workers=1).points()
            >>> [(point["steps"], round(point["error"], 4)) for point in points]
            [(4, 0.012), (8, 0.003)]
        """
        found = []
        for _, group in groupby(self.records, lambda row: row["point"]):
            rows = list(group)
            names = (*INPUTS, "cz_count", "error", "total_error", "flag")
            found.append({name: rows[0][name] for name in names if name in rows[0]})
            if short := [row for row in rows if row["quantity"] == "short circuits"]:
                found[-1] |= {name: max(r[name] for r in short) for name in ("cz_count", "error")}
            main = [row for row in rows if row["quantity"] in _MAIN_QUANTITIES]
            if deviations := [abs(row["deviation"]) for row in main if "deviation" in row]:
                found[-1]["largest_deviation"] = max(deviations)
            if expected := [abs(r["predicted"] - r["exact"]) for r in main if "predicted" in r]:
                found[-1]["predicted_deviation"] = max(expected)
        return found

    def _table(self) -> Iterator[Row]:
        hidden = set(INPUTS) - set(self._varied())
        for point in map(labelled, self.points()):
            hidden -= {"steps"} if "tolerance" in point else set()
            yield {"quantity": "points"} | {k: v for k, v in point.items() if k not in hidden}

    def summary(self) -> list[str]:
        varied, stored = self._varied(), len({row["point"] for row in self.records})
        failed = []
        for row in map(labelled, self.failures[:_MOST_LINES]):
            which = ", ".join(f"{name} {row[name]}" for name in varied if name in row)
            failed.append(f"Failed ({which or 'the only point'}): {row['reason']}")
        notes = dict.fromkeys(
            f"Some points note: {r['notes']}" for r in self.records if "notes" in r
        )
        tally = f"{counted(stored, 'point')} stored in {self._asked.store!r}"
        if self._asked.points is None:
            first = f"{tally}. Run the study to see whether it has more."
        else:
            retry = f"; {len(self.failures):,} failed, and a rerun tries those again"
            first = f"{tally}, {self.computed:,} new{retry * bool(failed)}."
        axes = axis_lines(self._asked.axes)
        return [first, *self.notes, *self._ranges(), *failed, *list(notes)[:_MOST_LINES], *axes]

    def _ranges(self) -> Iterator[str]:
        points = self.points()
        for name in ("error", "total_error", "largest_deviation"):
            if values := [each[name] for each in points if not is_missing(each.get(name))]:
                span = dict.fromkeys(f"{value:.2e}" for value in (min(values), max(values)))
                yield f"{heading(name).capitalize()} of a point: {' to '.join(span)}."

    def _left_out(self) -> str:
        abridged = len(self.records) > len({row["point"] for row in self.records})
        return "Each point is summarised in one row" * abridged


def _stored(store: Store, names: list[str]) -> Sweep:
    """Each point of these files once, from the file of its own name if there is one."""
    points, notes = dict[str, list[Row]](), []
    for name in track(names, "Reading the store"):
        if (rows := store.rows(name)) is None:
            raise InputError(
                f"{name}.parquet in {str(store.path)!r} is damaged. Run the sweep again to redo it."
            )
        held = defaultdict[str, list[Row]](list)
        for row in rows:
            held[row["point"]].append(row)
        points |= {key: own for key, own in held.items() if key == name or key not in points}
        if held.keys() - {name}:
            advice = "Each point is counted once. Run the sweep again to put the store right."
            notes.append(f"{stray_note(name, set(held))} {advice}")
    records = [row for rows in points.values() for row in rows]
    if any("formula" in row for row in records):  # The default is not stored.
        records = [
            row | {"formula": row.get("formula", "suzuki")} if "order" in row else row
            for row in records
        ]
    return Sweep(inputs={"store": str(store.path)}, records=tuple(records), notes=tuple(notes))


def load_sweep(store: PathLike) -> Sweep:
    """Open every point in a sweep's store. Nothing is computed.

    Args:
        store: The folder that `sweep` wrote.

    Returns:
        The points, in the order of their inputs. Failures are not stored, so it has none. A file
        that is not named after its point is named in `notes`, and no point is counted twice.

    Raises:
        InputError: If the folder is no store, or a point's file is damaged.

    Example:
        >>> study = {"study": "trotter", "walkers": 3, "time": 1, "steps": [4, 8]}
        >>> _ = qw.sweep(study, "my-sweep", workers=1)
        >>> [point["steps"] for point in qw.load_sweep("my-sweep").points()]
        [4, 8]
    """
    opened = Store(store)
    opened.check()
    result = _stored(opened, opened.names())

    def place(row: Row) -> list[Any]:
        return [*((name in row, row.get(name, 0)) for name in INPUTS), row["point"]]

    return replace(result, records=tuple(sorted(result.records, key=place)))


def sweep(
    study: PathLike | Mapping[str, Any],
    store: PathLike,
    *,
    workers: int | None = None,
    scheduler: str | None = None,
) -> Sweep:
    """Run a study at every combination of its values, and keep each point in a folder.

    Points that the folder has are not run again, so a second call resumes the first. A point that
    fails goes into `failures`, and the others go on.

    Args:
        study: A TOML file, or a dictionary with the same keys. The key "study" is "trotter",
            "spectrum" or "dynamics". The others are named like that command's flags, and each holds
            one value or a list. The model is "walkers" and "momentum", or a "hamiltonian" file.
        store: The folder. It is made if it does not exist.
        workers: How many local processes run the points. By default one for each core.
        scheduler: In place of `workers`, the address of a Dask scheduler, such as
            ``tcp://127.0.0.1:8786``.

    Returns:
        All the study's points, new and old.

    Raises:
        InputError: If a key is unknown or has no effect, a point's values do not go together, or
            the backend is a real device. No point has run then.
        LimitError: Above 100,000 points.

    Example:
        >>> study = {"study": "trotter", "walkers": 3, "time": 1, "steps": [4, 8]}
        >>> [round(row["error"], 4) for row in qw.sweep(study, "my-sweep", workers=1).rows()]
        [0.012, 0.003]
    """
    if workers is not None and scheduler is not None:
        raise InputError("workers is for local processes, and a scheduler has its own. Give one.")
    if scheduler is not None and not (
        isinstance(scheduler, str) and re.search(r".:\d+$", scheduler)
    ):
        raise InputError(
            f"scheduler must be an address such as tcp://127.0.0.1:8786; got {shown(scheduler)}."
        )
    workers = usable_cores() if workers is None else whole_number("workers", workers)
    require_at_most(workers, MAX_WORKERS, "workers", "Use a scheduler.")
    (axes, points), opened, failures = read_grid(study), Store(store), {}
    with opened.writing():
        stored, moves = opened.tidy()
        missing = [point for point in points if point.key not in stored]
        tally = f"{counted(len(points), 'point')}, of which {len(missing):,} to do; a rerun resumes"
        varied = {name: values for name, values in axes.items() if len(values) > 1}
        announce("\n".join([*axis_lines(varied), tally]))
        on_dask = missing and scheduler is not None
        outcomes = (
            dask_outcomes(missing, str(scheduler)) if on_dask else local_outcomes(missing, workers)
        )
        with closing(outcomes):
            for point, outcome in track(outcomes, "Points", len(missing)):
                if isinstance(outcome, bytes):
                    opened.write(point.key, outcome)
                else:
                    failures[point.key] = point.columns() | {
                        "inputs": point.inputs,
                        "reason": outcome,
                    }
        result = _stored(opened, [point.key for point in points if point.key not in failures])
    failed = tuple(failures[point.key] for point in points if point.key in failures)
    inputs = result.inputs | {"points": len(points), "axes": axes}
    computed = len(missing) - len(failed)
    return replace(result, inputs=inputs, failures=failed, computed=computed, notes=tuple(moves))
