"""Remedies in the words of the command that is running.

The library words a remedy for Python, and for every caller at once. Here its keywords become
flags, and advice goes if the command has no flag for it, or would refuse that flag.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import partial
from typing import Any

from qcwalk.support.errors import InputError
from qcwalk.support.remedies import Message, Remedy

# The option that a phrase needs, the phrase, and what to say where that option is of no use.
# They apply in order. "python" is an option that no command has.
REWORDINGS = (
    ("python", "pass hadamard=True", "add --hadamard"),
    ("python", "The synthesis short may", "--synthesis short may"),
    ("python", "measure='phase-free'", "--measure phase-free"),
    (
        "python",
        "use ProductFormula(weights).refined().",
        "the weights that ProductFormula(weights).refined() gives in Python.",
    ),
    ("python", ": lowest=10, or --method", ": --method"),
    ("python", "Centipede(2, max_distance=...)", "--model centipede -N 2 with --max-distance"),
    ("python", "max_velocity (--max-velocity) takes", "'qcwalk bands --max-velocity' takes"),
    (
        "python",
        "max_velocity and quasiparticle_energies work at",
        "'qcwalk bands --max-velocity' works at",
    ),
    ("python", "raise max_bond_dimension", "raise --max-bond-dimension"),
    ("python", "Lower max_bond_dimension", "Lower --max-bond-dimension"),
    ("python", "max_distance or max_length.", "--max-distance or --max-length."),
    ("python", "lowest is for a BoundPair", "--lowest is for --model pair"),
    ("python", "Use bands, fronts, max_velocity or profile.", "Ask for the exact profile alone."),
    ("python", "Use a profile.", "Leave out --limiting."),
    ("python", "Ask for fewer times in one call.", "Use fewer samples."),
    ("simulator", " For dynamics at short times, try the simulator matrix_product_state.", ""),
    ("simulator", " The simulator free_fermion has no such limit.", ""),
    ("simulator", "Use shots with the statevector simulator,", "Use shots,"),
    ("shots", "Use shots, or fewer", "Use fewer"),
    ("dry_run", ", or only plan the run (--dry-run)", ""),
    ("shots", "Use fewer shots or samples, or raise the cap.", "Raise the cap."),
    ("samples", "Use a shorter chain, or fewer samples.", "Use a shorter chain."),
    ("samples", "fewer shots or samples,", "fewer shots,"),
    ("samples", ", fewer times or fewer", " or fewer"),
    ("python", "Raise the cap to", "Raise --max-seconds to"),
    ("python", "aise the cap.", "aise --max-seconds."),
    ("steps", " Use more steps.", ""),
    ("steps", "fewer walkers or steps.", "fewer walkers."),
    ("unitary", "or use unitary or spectroscopy", "or use spectroscopy"),
    ("unitary", "few: --method exact --lowest 10.", "few: --lowest 10."),
    (
        "method",
        "Use the method spectroscopy, or exact values: --method exact --lowest 10.",
        "Run 'qcwalk dynamics' and 'qcwalk spectrum --method exact --lowest 10'.",
    ),
    ("initial", ", fewer bands, or a smaller initial gap", " or fewer bands"),
    ("lowest", ", fewer bands, or a smaller", " or a smaller"),
    ("walkers", "time, fewer times or fewer walkers", "time or fewer samples"),
    ("walkers", "time or fewer walkers", "time"),
    ("walkers", "fewer momenta or walkers", "fewer momenta"),
    ("walkers", "fewer walkers", "a shorter chain"),
)

_usable: ContextVar[set[str] | None] = ContextVar("usable options", default=None)


def usable_options(command: str, values: dict[str, Any]) -> set[str]:
    """The options that a command has, less those that its other flags rule out."""
    one_time = command in ("profile", "walk") and values["samples"] is None
    ruled_out = {
        "walkers": values.get("hamiltonian") or values.get("model") in ("walker", "pair"),
        "steps": values.get("circuit")
        or values.get("tolerance") is not None
        or values.get("synthesis") in ("compressed", "state", "short")
        or values.get("infidelity") is not None
        or values.get("method") in ("eigenstate", "exact"),
        "samples": one_time or values.get("method") in ("unitary", "eigenstate", "exact"),
        "shots": command == "trotter" and not values["extrapolate"],
        "simulator": command == "trotter" and not values["extrapolate"],
    }
    extra = {"unitary"} if command == "spectrum" else set()
    return {name for name in values if not ruled_out.get(name)} | extra


def _in_flags(usable: set[str], remedy: Remedy) -> str:
    if remedy.option not in usable:
        return remedy.otherwise
    flag = f"--{remedy.option.replace('_', '-')}"
    return remedy.words.format(flag if remedy.value in (None, True) else f"{flag} {remedy.value}")


def reworded(text: str, usable: set[str] | None = None) -> str:
    """`text` for the `usable` options, which are by default those of the running command."""
    usable = _usable.get() if usable is None else usable
    if usable is not None and isinstance(text, Message):
        text = text.worded(partial(_in_flags, usable))
    for option, phrase, replacement in REWORDINGS:
        if usable is not None and option not in usable:
            text = text.replace(phrase, replacement)
    return text


@contextmanager
def worded_for(command: str, values: dict[str, Any]) -> Iterator[None]:
    """Reword errors for a command and the `values` of its flags. A sweep's keys are not flags."""
    token = _usable.set(None if command == "sweep" else usable_options(command, values))
    try:
        yield
    except InputError as error:
        error.args = (reworded(str(error)),)
        raise
    finally:
        _usable.reset(token)
