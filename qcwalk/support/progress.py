"""Progress bars on standard error, shown once work has taken a couple of seconds."""

import logging
import os
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

from tqdm import tqdm

Item = TypeVar("Item")
DELAY_SECONDS = 2.0


def _settings(description: str) -> dict[str, Any]:
    on_terminal = sys.stderr is not None and sys.stderr.isatty()
    return {
        "desc": description,
        "delay": DELAY_SECONDS,
        "leave": False,
        "mininterval": 0.2 if on_terminal else 5 * DELAY_SECONDS,
        "disable": os.environ.get("QCWALK_PROGRESS") == "0",
    }


def track(items: Iterable[Item], description: str, total: int | None = None) -> Iterable[Item]:
    """`items`, with a bar that advances as they are taken."""
    if isinstance(items, range | list) and len(items) < 2:
        return items
    return tqdm(items, total=total, **_settings(description))


def announce(description: str) -> None:
    """Say that one long call has begun. Compiled code holds the interpreter, so no bar can move."""
    if not _settings(description)["disable"]:
        tqdm.write(f"{description} ...", file=sys.stderr)


@contextmanager
def silenced(logger_name: str) -> Iterator[None]:
    """Hold back a library's log of failures that qcwalk reports in its own words."""
    logger = logging.getLogger(logger_name)
    level = logger.level
    logger.setLevel(logging.CRITICAL)
    try:
        yield
    finally:
        logger.setLevel(level)


@contextmanager
def counter(description: str) -> Iterator[Callable[[], object]]:
    """A bar for work of unknown length, and the call that advances it."""
    with tqdm(unit=" steps", **_settings(description)) as bar:
        yield bar.update
