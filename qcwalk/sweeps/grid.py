"""From a study file to its checked points."""

import math
import tomllib
from collections.abc import Callable, Collection, Mapping
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any

from qcwalk.execution.settings import SIMULATORS
from qcwalk.models.chain import chain_to_dict
from qcwalk.models.hamiltonian_file import read_hamiltonian
from qcwalk.studies.spectrum.comparison import METHOD_OPTIONS
from qcwalk.support.checks import (
    listed,
    one_of,
    positive_number,
    real_number,
    shown,
    suggestion,
    whole_number,
)
from qcwalk.support.defaults import DEFAULT_MOMENTUM, DEFAULT_WALKERS
from qcwalk.support.errors import InputError
from qcwalk.support.files import PathLike, as_path, read_text
from qcwalk.support.limits import require_at_most, require_up_to
from qcwalk.support.numbers import parse_count, parse_number
from qcwalk.support.progress import track
from qcwalk.sweeps.points import STUDIES, Point
from qcwalk.synthesis.choice import SYNTHESES
from qcwalk.trotter.error import TROTTER_MEASURES
from qcwalk.trotter.formula import SPLITTINGS, checked_order

MAX_POINTS = 100_000
_SHORT_NAMES = {"n": "walkers", "q": "momentum", "t": "time"}


def _count(name: str, value: Any, minimum: int = 1) -> int:
    count = whole_number(
        name, parse_count(name, value) if isinstance(value, str) else value, minimum
    )
    require_up_to(name, count, 10**18)
    return count


def _number(name: str, value: Any) -> float:
    return 0.0 + (parse_number(name, value) if isinstance(value, str) else real_number(name, value))


def _text(name: str, value: Any) -> str:
    if not isinstance(value, str | Path):
        raise InputError(f"{name} must be text, in quotes; got {shown(value)}.")
    return str(value).strip()


def _choice(choices: Collection[str]) -> Callable[[str, Any], str]:
    return lambda name, value: one_of(name, _text(name, value).lower(), choices)


_READERS: dict[str, Callable[[str, Any], Any]] = {
    **dict.fromkeys(
        ("steps", "samples", "shots", "lowest", "probes", "max_bond_dimension"), _count
    ),
    **dict.fromkeys(("momentum", "time", "noise", "readout_error"), _number),
    **dict.fromkeys(("hamiltonian", "initial", "backend"), _text),
    "walkers": partial(_count, minimum=2),
    "seed": partial(_count, minimum=0),
    "order": lambda name, value: checked_order(_count(name, value)),
    "tolerance": lambda name, value: positive_number(name, _number(name, value)),
    "splitting": _choice(SPLITTINGS),
    "synthesis": _choice(SYNTHESES),
    "measure": _choice(TROTTER_MEASURES),
    "method": _choice(METHOD_OPTIONS),
    "simulator": _choice(SIMULATORS),
}


def _named(content: Mapping[str, Any]) -> dict[str, Any]:
    named = {}
    for key, value in content.items():
        name = str(key).strip().lower().replace("-", "_")
        name = _SHORT_NAMES.get(name, name)
        if isinstance(value, Mapping):
            raise InputError(f"A study has no tables; got [{key}]. Write one key on each line.")
        if name not in (known := ["study", "hadamard", *sorted(_READERS)]):
            advice = suggestion(name, known) or f" The keys are {', '.join(known)}."
            raise InputError(f"There is no key {key!r}.{advice}")
        if name in named:
            raise InputError(f"{name} is given twice. Keep one.")
        named[name] = value
    return named


def _axis(study: str, name: str, values: Any) -> list[Any]:
    if name not in ("walkers", "momentum", "hamiltonian", "seed", *STUDIES[study].keys):
        raise InputError(f"{name} has no effect in a {study} study. Leave it out.")
    return list(dict.fromkeys(_READERS[name](name, value) for value in listed(name, values)))


def _points(content: Mapping[str, Any], folder: Path) -> list[Point]:
    named = _named(content)
    if "study" not in named:
        raise InputError(f"The key study is missing. Set it to one of {', '.join(STUDIES)}.")
    study = _choice(STUDIES)("study", named.pop("study"))
    hadamard = named.pop("hadamard", False)
    if not isinstance(hadamard, bool) or (hadamard and "hamiltonian" not in named):
        raise InputError("hadamard must be true or false, and goes with a hamiltonian.")
    axes = {name: _axis(study, name, values) for name, values in named.items()}
    require_at_most(math.prod(map(len, axes.values())), MAX_POINTS, "points", "Split the study.")
    if "steps" in axes and "tolerance" in axes:
        raise InputError("steps and tolerance exclude each other. Give one of them.")
    if "hamiltonian" in axes and axes.keys() & {"walkers", "momentum"}:
        raise InputError(
            "hamiltonian takes the place of walkers and momentum. Give one or the others."
        )
    if study == "trotter" and any([*axes.get("noise", ()), *axes.get("readout_error", ())]):
        axes.setdefault("measure", ["occupation"])  # The same measure at the points without noise.
    sizes, momenta = (
        axes.pop("walkers", [DEFAULT_WALKERS]),
        axes.pop("momentum", [DEFAULT_MOMENTUM]),
    )
    chains: list[tuple[dict[str, Any], str | None]] = [
        (chain_to_dict(read_hamiltonian(folder / as_path(name), hadamard=hadamard)), name)
        for name in axes.pop("hamiltonian", [])
    ] or [({"walkers": size, "momentum": q}, None) for size in sizes for q in momenta]
    grid: list[Any] = list(product(chains, *axes.values()))
    points = (
        Point.checked(study, chain, name, dict(zip(axes, values, strict=True)))
        for (chain, name), *values in track(grid, "Checking the points")
    )
    return list({point.key: point for point in points}.values())


def read_points(study: PathLike | Mapping[str, Any]) -> list[Point]:
    """Every combination of the values in a TOML file, or in a dictionary with the same keys."""
    if isinstance(study, Mapping):
        return _points(study, Path())
    text = read_text(study)
    try:
        return _points(tomllib.loads(text), as_path(study).parent)
    except tomllib.TOMLDecodeError as error:
        raise InputError(
            f"{str(study)!r} is not valid TOML: {error}. Give each key once, and write text in "
            'straight quotes and lists in brackets: momentum = [0.7, "pi/2"].'
        ) from error
    except InputError as error:
        raise type(error)(f"In {str(study)!r}: {error}") from error
