"""Atomic writing, and reading text as editors on any system save it."""

import codecs
import json
import os
import secrets
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeAlias

from qcwalk.support.errors import InputError, LimitError
from qcwalk.support.json_text import parse_json
from qcwalk.support.limits import require_memory
from qcwalk.support.typos import excerpt, printable, typography_advice

PathLike: TypeAlias = str | os.PathLike[str]

MAX_FILE_BYTES = 4_000_000_000
MAX_STREAM_BYTES = 200_000_000
_CHUNK_BYTES = 1 << 20

# UTF-32 comes first: its little-endian mark begins with that of UTF-16.
_BYTE_ORDER_MARKS = (
    ((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE), "utf-32"),
    ((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE), "utf-16"),
)


def as_path(path: object) -> Path:
    """`path`, if it is one, with any ~ expanded."""
    if not isinstance(path, str | os.PathLike) or "\0" in str(path):
        raise InputError(f"A path must be text or a Path; got {type(path).__name__}.")
    return Path(os.path.expanduser(path))  # noqa: PTH111 - pathlib's fails on a name like ~draft.


def _cannot_write(path: Path, reason: object) -> InputError:
    return InputError(f"Cannot write {str(path)!r}: {reason}. Free it, or choose another path.")


def _is_stream(path: Path) -> bool:
    return path.exists() and not path.is_file() and not path.is_dir()


def check_writable(path: PathLike) -> None:
    """Fail now if `path` could not be written later. Nothing is left behind."""
    target = as_path(path)
    try:
        if target.is_dir():
            raise _cannot_write(target, "it is a folder")
        if not target.parent.is_dir():
            raise InputError(
                f"Cannot write {str(target)!r}: there is no folder {str(target.parent)!r}. "
                "Create it, or choose another path."
            )
        if target.exists() and not os.access(target, os.W_OK):
            raise _cannot_write(target, "it is read-only")
        if not _is_stream(target):
            tempfile.TemporaryFile(dir=target.resolve().parent).close()
    except OSError as error:
        raise _cannot_write(target, error.strerror) from error


def make_folder(path: PathLike) -> Path:
    """A folder that exists now and can be written in."""
    folder = as_path(path)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        raise _cannot_write(folder, error.strerror) from error
    return folder


@contextmanager
def locked_folder(folder: Path, patience: float) -> Iterator[None]:
    """Keep other processes out. The system frees the lock if this one is killed."""
    from filelock import FileLock, Timeout  # It is slow to import, and --help must be quick.

    lock = FileLock(folder / ".lock", timeout=patience)
    try:
        lock.acquire()
    except Timeout:
        raise InputError(f"Another qcwalk is working on {str(folder)!r}. Wait for it.") from None
    except OSError as error:
        raise _cannot_write(folder, error.strerror) from error
    try:
        yield
    finally:
        lock.release()


def write_atomically(path: PathLike, content: str | bytes) -> None:
    """Write `path` whole or not at all; an earlier file survives a failure."""
    check_writable(path)
    target = as_path(path)
    data = content.encode() if isinstance(content, str) else content
    if _is_stream(target):  # A rename would replace the pipe or the device itself.
        target.write_bytes(data)
        return
    target = target.resolve()
    partial = target.with_name(f".{secrets.token_hex(8)}.partial")
    try:
        with partial.open("xb") as stream:
            stream.write(data)
            stream.flush()
            os.fsync(stream.fileno())
        partial.replace(target)
    except OSError as error:
        raise _cannot_write(target, error.strerror) from error
    finally:
        partial.unlink(missing_ok=True)


def _too_large(path: PathLike, most_bytes: int) -> LimitError:
    size = f"{most_bytes / 1e6:,g} MB" if most_bytes >= 1e6 else f"{most_bytes:,} bytes"
    return LimitError(
        f"{str(path)!r} is larger than {size}, the limit for this kind of file. "
        "Check the path, or use a smaller file."
    )


def read_bytes(path: PathLike, *, most_bytes: int = MAX_FILE_BYTES) -> bytes:
    """The content of a file of up to `most_bytes`, or an error that says why not."""
    try:
        with as_path(path).open("rb") as stream:
            if (size := os.fstat(stream.fileno()).st_size) > most_bytes:
                raise _too_large(path, most_bytes)
            require_memory(size, f"Reading {str(path)!r}", "Use a machine with more.")
            # A pipe or a device states no size, and may never end.
            room = max(size, min(most_bytes, MAX_STREAM_BYTES))
            parts, taken = [], 0
            while part := stream.read(max(size - taken, _CHUNK_BYTES)):
                if (taken := taken + len(part)) > room:
                    raise _too_large(path, room)
                parts.append(part)
            return b"".join(parts)
    except OSError as error:
        raise InputError(f"Cannot read {str(path)!r}: {error.strerror}. Check the path.") from error


def _encoding(data: bytes) -> str:
    for marks, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(marks):
            return encoding
    if b"\0" in data[:2]:  # UTF-16 without a mark: these formats all begin with ASCII.
        return "utf-16-be" if data[0] == 0 else "utf-16-le"
    return "utf-8-sig"


def read_text(path: PathLike, *, most_bytes: int = MAX_FILE_BYTES) -> str:
    """A file's text with Unix line ends, from UTF-8, UTF-16 or UTF-32."""
    data = read_bytes(path, most_bytes=most_bytes)
    require_memory(3 * len(data), f"Reading {str(path)!r}", "Use a machine with more.")
    try:
        text = data.decode(_encoding(data))
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(
            f"{str(path)!r} is not UTF-8 or UTF-16 text (line {line}). Save it as UTF-8."
        ) from error
    return text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n")


def read_json(path: PathLike) -> Any:
    """A JSON file's value, within the limits of `parse_json`."""
    text = read_text(path)
    try:
        return parse_json(text, repr(str(path)))
    except json.JSONDecodeError as error:
        found = excerpt(text, error.lineno, error.colno)
        raise InputError(
            f"{str(path)!r} is not valid JSON: {error.msg} at line {error.lineno}, "
            f"column {error.colno}, {printable(found)}. {typography_advice(found)}".rstrip()
        ) from error


def read_versioned(path: PathLike, name: str, newest: int) -> dict[str, Any]:
    """A JSON object of qcwalk's format `name`, in a version that this release knows."""
    content = read_json(path)
    found = content.get("format_version") if isinstance(content, dict) else None
    if not isinstance(found, int) or content.get("format") != name:
        raise InputError(f"{str(path)!r} is not a {name} file, or is damaged: it has no version.")
    if found > newest:
        raise InputError(
            f"{str(path)!r} has format version {found}, and this qcwalk reads up to {newest}. "
            "Upgrade qcwalk."
        )
    return content
