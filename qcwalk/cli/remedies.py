"""Remedies in the words of the command that is running.

An option becomes its flag. Advice goes if the command has no such flag, or would refuse it.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import partial
from typing import Any

from qcwalk.support.errors import InputError
from qcwalk.support.remedies import Message, Remedy, Wording

# Functions that are a command of their own, which any other may point to.
_COMMANDS = {"max_velocity": "'qcwalk bands --max-velocity'"}
_wording: ContextVar[Wording | None] = ContextVar("wording", default=None)


def flag_of(option: str) -> str:
    """The flag for an option's name in Python."""
    return f"--{option.replace('_', '-')}"


def _is_usable(command: str, values: dict[str, Any], remedy: Remedy) -> bool:
    """Whether the command has the remedy's flag, and the `values` of its other flags allow it."""
    method, one_time = values.get("method"), command in ("profile", "walk")
    exact_error = command == "trotter" and not values["extrapolate"]
    ruled_out = {
        "hamiltonian": values.get("hamiltonian"),
        "walkers": values.get("hamiltonian") or values.get("model") in ("walker", "pair"),
        "steps": values.get("circuit")
        or values.get("tolerance") is not None
        or values.get("synthesis") in ("compressed", "state", "short")
        or values.get("infidelity") is not None
        or method in ("eigenstate", "exact"),
        "samples": (one_time and values["samples"] is None)
        or method in ("unitary", "eigenstate", "exact"),
        "shots": exact_error,
        "simulator": exact_error,
        "method": command != "spectrum" and remedy.value in ("unitary", "exact"),
    }
    return remedy.option in values and not ruled_out.get(remedy.option)


def _in_flags(command: str, values: dict[str, Any], remedy: Remedy) -> str:
    if remedy.option in _COMMANDS:
        return remedy.words.format(_COMMANDS[remedy.option])
    if not _is_usable(command, values, remedy):
        return remedy.otherwise
    value = "" if remedy.value is None or remedy.value is True else f" {remedy.value}"
    return remedy.words.format(flag_of(remedy.option) + value)


def reworded(text: str) -> str:
    """`text`, with any remedies that it carries in the words of the running command."""
    wording = _wording.get()
    return text.worded(wording) if wording and isinstance(text, Message) else text


@contextmanager
def worded_for(command: str, values: dict[str, Any]) -> Iterator[None]:
    """Word remedies for a command and the `values` of its flags. A sweep's keys are not flags."""
    token = _wording.set(None if command == "sweep" else partial(_in_flags, command, dict(values)))
    try:
        yield
    except InputError as error:
        error.args = (reworded(str(error)),)
        raise
    finally:
        _wording.reset(token)
