"""A run on disk.

- ``run.json`` holds `format` ("qcwalk.run"), `format_version`, `id` and the `plan`: inputs, qubits,
  jobs, instance, library versions, the `cut` at which a matrix product state is truncated, and the
  `calibration`. That has T1 and T2 of the `qubits`, the device's `timing`, and the error and
  duration of the `instructions` in use. Without `instructions` a run has no prediction.
- ``circuits.qpy`` holds the transpiled circuits, with their layout.
- ``jobs/NNNN.json`` holds each attempt to send a job: its `time`, `job_id` and `status`. Where
  known, it also has when the upload `ended`, the `limit` and the time `used` in seconds, the
  `reason` of a failure, and whether it was `capped` or is a `twin`, a second copy of the job. The
  last attempt is the one in use.
- ``jobs/terms.json`` holds the cap, `max_seconds`, and the `instance` if the plan has none.
- ``results/NNNN.json`` holds a job's raw `counts` for each circuit, with Qiskit's keys, and the
  `simulator` if free fermions drew them; or its mitigated `values` and `stderr`.
- ``results/NNNN-HASH.json`` is the same for a twin, with its `job_id`.

Every file has a SHA-256 checksum. If ``run.json`` has `marks_files`, each file in ``jobs/`` and
``results/`` also holds its `origin`, the run's id and its own name, and a job's file holds its
`result_sha256`. Otherwise results are checked against the plan's circuits, qubits and shots, and
``run.json`` against ``circuits.qpy``. Between two such runs of the same shape, a copied result
cannot be told from the right one.

A run is written in the oldest version that can hold it:

- 4 for a calibration, and for noise with a table or an asymmetric readout.
- 3 for short circuits, whose answers the plan holds as `short`.
- 2 for any other run that may be billed.
- 1 for a simulated run. A billed run of version 1 holds no instance and no cap. It is resumed on
  the instance where its jobs are found, and a job that is sent again keeps its earlier limit.
"""

import hashlib
import io
import json
import re
import secrets
import shutil
from collections.abc import Iterator
from contextlib import AbstractContextManager, suppress
from pathlib import Path
from typing import Any

from qiskit import QuantumCircuit, qpy

from qcwalk.devices.jobs import Payload
from qcwalk.formats.circuit_files import qpy_bytes
from qcwalk.support.errors import InputError
from qcwalk.support.files import (
    PathLike,
    as_path,
    check_writable,
    locked_folder,
    read_bytes,
    read_json,
    read_versioned,
    write_atomically,
)
from qcwalk.support.protected import require_not_nested
from qcwalk.trotter.splittings import NAMES

FORMAT = "qcwalk.run"
FORMAT_VERSION = 4
LOCK_SECONDS = 30.0
_TERMS = "jobs/terms.json"
_DRAFTS = ".*.partial"
_OWN_NAME = re.compile(r"jobs/(\d{4,}|terms)\.json|results/\d{4,}(-[0-9a-f]{8})?\.json")


def result_name(number: int) -> str:
    return f"results/{number:04}.json"


def _job_name(number: int) -> str:
    return f"jobs/{number:04}.json"


def _digest(content: Any) -> str:
    data = content if isinstance(content, bytes) else json.dumps(content, sort_keys=True).encode()
    return hashlib.sha256(data).hexdigest()


def _write(path: Path, content: dict[str, Any]) -> None:
    write_atomically(path, json.dumps(content | {"sha256": _digest(content)}, indent=1) + "\n")


def _oldest_version(plan: dict[str, Any]) -> int:
    """The oldest version of the format whose readers understand all of `plan`."""
    if plan["study"] == "calibration":
        return 4  # Older readers could send its jobs, and not analyse them.
    if any(isinstance(errors, dict | list) for errors in (plan["inputs"]["noise"] or {}).values()):
        return 4  # Older readers take each error of the noise for one number.
    chain, splitting = plan["inputs"].get("chain"), plan["inputs"].get("splitting")
    if (isinstance(chain, dict) and "cycle" in chain) or splitting not in (None, *NAMES):
        return 4  # Older readers know no Floquet drive, and only the built-in layers.
    if plan.get("short"):
        return 3  # They would take short circuits for exact ones.
    return 2 if plan["billed"] else 1  # They would ignore the instance and the budget.


def _is_empty(folder: Path) -> bool:
    """Whether a folder holds nothing but what a file system, or a killed `create`, left there."""
    leftovers = {".lock", "lost+found", *(each.name for each in folder.glob(_DRAFTS))}
    if any(folder.glob(f"{_DRAFTS}/run.json")):
        leftovers.add("circuits.qpy")
    return all(each.name in leftovers for each in folder.iterdir())


def holds_run(path: PathLike) -> bool:
    """Whether `path` is a run. If not, fail now unless one could be made there."""
    folder = as_path(path)
    if (folder / "run.json").exists():
        return True
    require_not_nested(path)
    if folder.exists() and (not folder.is_dir() or not _is_empty(folder)):
        raise InputError(f"{str(path)!r} exists and is not a run. Choose a new or empty folder.")
    check_writable(folder / "run.json" if folder.exists() else folder)
    return False


class RunFolder:
    """The files of one run. Each is written whole, with a checksum and a mark of its origin.

    The mark is the run's id and the file's own name. Earlier releases wrote none, and `unmarked`
    holds the names of such files.
    """

    def __init__(self, path: PathLike) -> None:
        self.path = as_path(path)
        if not (self.path / "run.json").is_file():
            raise InputError(f"{str(path)!r} is not a run: it has no run.json. Check the path.")
        self.manifest = self._verified(
            "run.json", read_versioned(self.path / "run.json", FORMAT, FORMAT_VERSION)
        )
        self.unmarked: set[str] = set()
        self._require_one_run()

    @staticmethod
    def create(path: PathLike, plan: dict[str, Any], circuits: list[QuantumCircuit]) -> None:
        """Fill the folder, with run.json last, so that no half run is ever seen.

        The folder itself stays, for it may be a mount point, or the one that the user is in.
        """
        target, data = as_path(path), qpy_bytes(circuits)
        draft = target / f".{secrets.token_hex(8)}.partial"
        version = _oldest_version(plan)
        header = {"format": FORMAT, "format_version": version, "id": secrets.token_hex(8)}
        try:
            target.mkdir(exist_ok=True)
            with locked_folder(target, LOCK_SECONDS):
                if holds_run(target):
                    return
                draft.mkdir()
                write_atomically(draft / "circuits.qpy", data)
                content = {"marks_files": True, "circuits_sha256": _digest(data), "plan": plan}
                _write(draft / "run.json", header | content)
                for name in ("circuits.qpy", "run.json"):
                    (draft / name).replace(target / name)
                for part in ("jobs", "results"):
                    (target / part).mkdir(exist_ok=True)
                for each in target.glob(_DRAFTS):
                    shutil.rmtree(each, ignore_errors=True)
        except OSError as error:
            raise InputError(f"Cannot make the run {str(path)!r}: {error.strerror}.") from error

    def _damaged(self, name: str) -> InputError:
        remedy = "Restore it from a copy."
        if name == _TERMS:
            remedy = "Delete that file, and give the cap on device time again when you resume."
        elif name.startswith(("results", "jobs")):
            remedy = "Delete that file and collect again: IBM's jobs are found by their tags."
        cause = "has changed" + ", or is from another run" * (name == "circuits.qpy")
        return InputError(f"The run {str(self.path)!r} is damaged: {name} {cause}. {remedy}")

    def foreign(self, name: str, reason: str) -> InputError:
        """The error for a file that is whole, but not the one that belongs under its name."""
        remedy = "" if name == "run.json" else ", or move that one away and collect again"
        return InputError(
            f"In the run {str(self.path)!r}, {name} is foreign: {reason}. "
            f"Put the right file back{remedy}."
        )

    def _whole_files(self) -> Iterator[tuple[str, dict[str, Any]]]:
        """Those of jobs/ and results/. A damaged one is reported when it is needed."""
        for path in sorted(self.path.glob("*/*.json")):
            if _OWN_NAME.fullmatch(name := path.relative_to(self.path).as_posix()):
                with suppress(InputError):
                    yield name, self._verified(name, read_json(path))

    def has_other_circuits(self) -> bool:
        path = self.path / "circuits.qpy"
        return path.exists() and _digest(read_bytes(path)) != self.manifest.get("circuits_sha256")

    def _require_one_run(self) -> None:
        """Refuse a folder whose files are not all of one run, before any of them is acted on."""
        origins, owners = {}, dict[tuple[str, float], str]()
        for name, content in self._whole_files():
            origins[name] = content.get("origin")
            for each in content.get("attempts", ()):
                owner = owners.setdefault((each["job_id"], each["time"]), name)
                if each["job_id"] and owner != name and not origins[name]:
                    raise self.foreign(name, f"{owner} has the same job, so one is a copy")
        runs = [origin["run"] for origin in origins.values() if origin]
        if (own := self.manifest.get("id")) not in runs:
            if len(runs) == len(origins) > 1 and len(set(runs)) == 1:
                reason = f"it is of the run {own}, and jobs/ and results/ are of the run {runs[0]}"
                raise self.foreign("run.json", reason)
            if self.has_other_circuits():
                raise InputError(
                    f"In the run {str(self.path)!r}, run.json and circuits.qpy do not belong "
                    "together: one is foreign, or circuits.qpy has changed. Restore it from a copy."
                )
        for name, origin in origins.items():
            self._require_origin(name, origin)

    def _require_origin(self, name: str, origin: dict[str, str] | None) -> None:
        if origin is None:
            self.unmarked.add(name)
        elif origin["run"] != (own := self.manifest.get("id")):
            raise self.foreign(name, f"it is of the run {origin['run']}, and run.json of {own}")
        elif origin["file"] != name:
            raise self.foreign(name, f"it was written as {origin['file']}")

    def _verified(self, name: str, content: Any) -> dict[str, Any]:
        if not isinstance(content, dict) or content.pop("sha256", None) != _digest(content):
            raise self._damaged(name)
        return content

    def _read(self, name: str) -> dict[str, Any] | None:
        if not (self.path / name).exists():
            return None
        try:
            content = self._verified(name, read_json(self.path / name))
        except InputError as error:
            raise self._damaged(name) from error
        self._require_origin(name, content.pop("origin", None))
        return content

    def _store(self, name: str, content: dict[str, Any]) -> None:
        (self.path / name).parent.mkdir(exist_ok=True)  # Git and zip files drop empty folders.
        _write(self.path / name, content | {"origin": {"run": self.manifest["id"], "file": name}})
        self.unmarked.discard(name)

    def circuits(self) -> list[QuantumCircuit]:
        data = read_bytes(self.path / "circuits.qpy")
        if _digest(data) != self.manifest["circuits_sha256"]:
            raise self._damaged("circuits.qpy")
        return qpy.load(io.BytesIO(data))

    def attempts(self, number: int) -> list[dict[str, Any]]:
        """Each time that a job was sent, or was about to be."""
        return (self._read(_job_name(number)) or {"attempts": []})["attempts"]

    def record_attempts(self, number: int, attempts: list[dict[str, Any]]) -> None:
        payload = self.payload(number)
        self._store(
            _job_name(number), {"attempts": attempts, "result_sha256": payload and _digest(payload)}
        )

    def payload(self, number: int) -> Payload | None:
        payload = self._read(name := result_name(number))
        if payload and name in self.unmarked:
            # A release that writes no marks drops this checksum when it stores a result.
            record, checksum = self._read(_job_name(number)) or {}, _digest(payload)
            if record.get("result_sha256", checksum) != checksum:
                raise self.foreign(name, f"it is not the result that {_job_name(number)} records")
        return payload

    def record_payload(self, number: int, payload: Payload) -> None:
        self._store(result_name(number), payload)

    def record_twin_payload(self, number: int, job_id: str, payload: Payload) -> None:
        name = f"results/{number:04}-{_digest(job_id)[:8]}.json"  # An id need not be a safe name.
        self._store(name, payload | {"job_id": job_id})

    def terms(self) -> dict[str, Any]:
        """What the user last agreed to: `max_seconds`, and an `instance` if the plan has none."""
        return self._read(_TERMS) or {}

    def record_terms(self, **terms: Any) -> None:
        if not terms.items() <= (stored := self.terms()).items():
            self._store(_TERMS, stored | terms)

    def locked(self, patience: float = LOCK_SECONDS) -> AbstractContextManager[None]:
        return locked_folder(self.path, patience)
