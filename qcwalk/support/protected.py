"""Files that no output may replace: a command's inputs, and what a run or a sweep has stored.

This holds under any spelling of a path, through symbolic links, and for a hard link to an input.
A new file may go in a run or a store, unless it takes one of the `_RESERVED` names. To write it
again, delete it first. No run or store may start inside another.
"""

import os
from collections.abc import Iterable, Iterator
from contextlib import suppress
from fnmatch import fnmatchcase
from itertools import combinations
from pathlib import Path
from typing import NamedTuple

from qcwalk.support.errors import InputError
from qcwalk.support.files import PathLike, as_path

# The names that each kind of folder reads or deletes, whether or not they are there yet.
_RESERVED = {
    "run": ("run.json", "circuits.qpy", ".lock", "jobs", "jobs/*", "results", "results/*"),
    "sweep store": ("_sweep.json", ".lock", "*.parquet", ".*.partial"),
}


class Place(NamedTuple):
    """A path as its `name` inside the `folder` of a run or a sweep store."""

    kind: str
    folder: Path
    name: str


def _holds_run(folder: Path) -> bool:
    """Whether a folder is a run, even a damaged one. A result that is named run.json is none."""
    if (folder / "circuits.qpy").is_file() and (folder / "jobs").is_dir():
        return True
    if not (folder / "run.json").is_file():
        return False
    with (folder / "run.json").open("rb") as stream:
        return b'"qcwalk.run"' in stream.read(64)


def folder_kind(folder: Path) -> str | None:
    """Whether a folder is a "run", a "sweep store", or neither."""
    with suppress(OSError):
        if (folder / "_sweep.json").is_file():
            return "sweep store"
        if _holds_run(folder):
            return "run"
    return None


def _real(path: Path) -> Path:
    return Path(os.path.realpath(path))  # Path.resolve raises on a loop of links.


def places(path: PathLike) -> Iterator[Place]:
    """The runs and stores that hold `path`. A link may lead into one, or out of one."""
    target = as_path(path).absolute()
    spellings = [_real(target)]
    for parent in target.parents:
        if ".." not in (rest := target.relative_to(parent)).parts:
            spellings.append(_real(parent) / rest)
    for spelling in dict.fromkeys(spellings):
        for folder in spelling.parents:
            if kind := folder_kind(folder):
                yield Place(kind, folder, spelling.relative_to(folder).as_posix())


def require_not_in_store(path: PathLike) -> None:
    """Refuse to replace a file in a run or a sweep store, or to take a name that it needs."""
    for kind, folder, name in places(path):
        where = f"the {kind} {str(folder)!r}"
        if os.path.isfile(as_path(path)):  # noqa: PTH113 - pathlib's raises on a long name.
            raise InputError(
                f"Cannot write {str(path)!r}: it would replace a file of {where}. "
                "Choose another path."
            )
        if any(fnmatchcase(name.lower(), pattern) for pattern in _RESERVED[kind]):
            raise InputError(
                f"Cannot write {str(path)!r}: {where} needs that name. Choose another path."
            )


def require_not_nested(path: PathLike) -> None:
    """Refuse to start a run or a sweep store inside another. One that exists may go on."""
    if not folder_kind(as_path(path)) and (place := next(places(path), None)):
        raise InputError(
            f"{str(path)!r} is inside the {place.kind} {str(place.folder)!r}. "
            "Choose a folder outside it."
        )


def _same_file(one: Path, other: Path) -> bool:
    try:
        return one.samefile(other) and one.is_file()  # Two outputs may share a pipe or a device.
    except OSError:
        return os.path.normcase(_real(one)) == os.path.normcase(_real(other))


def require_safe_outputs(
    outputs: Iterable[PathLike | None], inputs: Iterable[PathLike | None] = ()
) -> None:
    """Refuse outputs that would replace an input, one another, or a file of a run or a store.

    An input that is a folder stands for every file in it. None is skipped.
    """
    targets = [as_path(each) for each in outputs if each is not None]
    sources = [as_path(each) for each in inputs if each is not None]
    for target in targets:
        require_not_in_store(target)
        for source in sources:
            for file in source.rglob("*") if folder_kind(source) else [source]:
                if _same_file(target, file):
                    raise InputError(
                        f"Cannot write {str(target)!r}: it would replace the input {str(file)!r}. "
                        "Choose another path."
                    )
    for one, other in combinations(targets, 2):
        if _same_file(one, other):
            raise InputError(
                f"The outputs {str(one)!r} and {str(other)!r} are one file. Give each its own."
            )
