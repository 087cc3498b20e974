"""From a study file to its checked points."""

import math
from collections.abc import Callable, Collection, Mapping
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

from qcwalk.models.hamiltonian_file import read_hamiltonian
from qcwalk.models.ramp import evolving_to_dict
from qcwalk.noise.plain import Noise
from qcwalk.noise.typed import noise_part, typed_noise, typed_parts
from qcwalk.support.checks import (
    listed,
    one_of,
    real_number,
    shown,
    suggestion,
    whole_number,
)
from qcwalk.support.defaults import DEFAULT_MOMENTUM, DEFAULT_WALKERS
from qcwalk.support.errors import InputError
from qcwalk.support.files import PathLike, as_path, read_text
from qcwalk.support.limits import require_at_most, require_up_to
from qcwalk.support.numbers import number_or_file, parse_count, parse_number
from qcwalk.support.options import Option
from qcwalk.support.progress import track
from qcwalk.sweeps.noise_columns import NOISE_KEYS, noise_label
from qcwalk.sweeps.points import DECLARED, STUDIES, Point
from qcwalk.sweeps.study_file import MAX_STUDY_BYTES, parse_study, quoted_line
from qcwalk.trotter.measure import TROTTER_MEASURES
from qcwalk.trotter.published import checked_formula, formula_text, one_or_more
from qcwalk.trotter.splittings import checked_splitting

MAX_POINTS = 100_000
_LONGEST_WORD = 200
_SHORT_NAMES = {"n": "walkers", "q": "momentum", "t": "time", "observable": "observables"}


class Grid(NamedTuple):
    """A study's `axes`, with each key's values as they were understood, and their `points`."""

    axes: dict[str, list[Any]]
    points: list[Point]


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
    return lambda name, value: one_of(name, _text(name, value), choices)


_KINDS: dict[str, Callable[[str, Any], Any]] = {
    "count": _count,
    "number": _number,
    "word": lambda name, value: _text(name, value).lower(),
    "text": _text,
}


def _declared(option: Option, name: str, value: Any) -> Any:
    if option.kind == "count" and option.check:  # Its own check knows its least value.
        option.check(name, value := parse_count(name, value) if isinstance(value, str) else value)
        return _count(name, value, minimum=0)
    value = _KINDS[option.kind](name, value)
    return option.check(name, value) if option.check else value


def _switch(name: str, value: Any) -> bool:
    if not isinstance(value, bool):
        raise InputError(f"{name} must be true or false; got {shown(value)}.")
    return value


_READERS: dict[str, Callable[[str, Any], Any]] = {
    **{name: partial(_declared, option) for name, option in DECLARED.items()},
    "walkers": partial(_count, minimum=2),
    "momentum": _number,
    "hamiltonian": _text,
    "initial": _text,
    "observables": _text,
    "entropy": _switch,
    "measure": _choice(TROTTER_MEASURES),
    "formula": lambda name, value: formula_text(checked_formula(value)),
}


def _name(key: object) -> str:
    name = str(key).strip().lower().replace("-", "_")
    return _SHORT_NAMES.get(name, name)


def _named(content: Mapping[str, Any]) -> dict[str, Any]:
    named = {}
    for key, value in content.items():
        name = _name(key)
        if isinstance(value, Mapping) and name not in NOISE_KEYS:
            raise InputError(
                f"A study has no tables; got the table {shown(key)}. Write one key on each line."
            )
        if name not in (known := ["study", "hadamard", *sorted(_READERS)]):
            advice = suggestion(name, known) or f" The keys are {', '.join(known)}."
            raise InputError(f"There is no key {shown(key)}.{advice}")
        if name in named:
            raise InputError(f"{name} is given twice. Keep one.")
        named[name] = value
    return named


def _errors(name: str, value: Any, folder: Path) -> float | Noise:
    """A number, or the `Noise` in a table. A file's name is relative to the study's `folder`."""
    if isinstance(value, str | Path):
        value = number_or_file(name, str(value), folder)
    if isinstance(value, Noise | Path | Mapping | list | tuple):
        return noise_part(name, value)
    return _number(name, value)


def _noise_stored(keys: dict[str, Any]) -> dict[str, Any]:
    """A point's keys, with the content of its tables in one canonical form."""
    parts = [keys.get(name, 0.0) for name in NOISE_KEYS]
    has_table = any(isinstance(part, Noise) for part in parts)
    return keys | typed_parts(typed_noise(*parts)) if has_table else keys


def _value(name: str, value: Any, folder: Path) -> Any:
    if name in NOISE_KEYS:
        return _errors(name, value, folder)
    if name == "splitting":
        return checked_splitting(value, folder)
    if isinstance(value, str) and name not in ("initial", "hamiltonian", "observables", "formula"):
        require_at_most(len(value), _LONGEST_WORD, f"characters for {name}", "Check its value.")
    return _READERS[name](name, value)


def _axis(study: str, key: str, values: Any, folder: Path, text: str) -> list[Any]:
    name = _name(key)
    if name not in ("walkers", "momentum", "hamiltonian", "seed", *STUDIES[study].keys):
        raise InputError(f"{name} has no effect in a {study} study. Leave it out.")
    try:
        items = one_or_more(values) if name == "formula" else listed(name, values)
        return list(dict.fromkeys(_value(name, value, folder) for value in items))
    except InputError as error:
        raise type(error)(f"{error}{quoted_line(text, str(key))}") from error


def _grid(content: Mapping[str, Any], folder: Path, text: str) -> Grid:
    named = _named(content)
    if "study" not in named:
        raise InputError(f"The key study is missing. Set it to one of {', '.join(STUDIES)}.")
    study = _choice(STUDIES)("study", named.pop("study"))
    hadamard = named.pop("hadamard", False)
    if not isinstance(hadamard, bool) or (hadamard and "hamiltonian" not in named):
        raise InputError("hadamard must be true or false, and goes with a hamiltonian.")
    axes = {
        _name(key): _axis(study, key, values, folder, text)
        for key, values in content.items()
        if _name(key) in named
    }
    if "observables" in axes:  # No axis: every point reports them all.
        axes["observables"] = [axes["observables"]]
    require_at_most(math.prod(map(len, axes.values())), MAX_POINTS, "points", "Split the study.")
    if "steps" in axes and "tolerance" in axes:
        raise InputError("steps and tolerance exclude each other. Give one of them.")
    if "hamiltonian" in axes and axes.keys() & {"walkers", "momentum"}:
        raise InputError(
            "hamiltonian takes the place of walkers and momentum. Give one or the others."
        )
    is_noisy = any([*axes.get("noise", ()), *axes.get("readout_error", ())])
    if study == "trotter" and is_noisy and "observables" not in axes:
        axes.setdefault("measure", ["occupation"])  # The same measure at the points without noise.
    model: dict[str, list[Any]] = {"walkers": [DEFAULT_WALKERS], "momentum": [DEFAULT_MOMENTUM]}
    if "hamiltonian" in axes:
        model = {"hamiltonian": axes["hamiltonian"], "hadamard": [hadamard]}
    defaults = {name: [value] for name, value in STUDIES[study].defaults.items()}
    if axes.get("formula", ["suzuki"]) != ["suzuki"]:
        defaults.pop("order", None)  # Each formula has its own.
    stated = {"study": [study], **model, **defaults, **axes}
    for key in stated.keys() & NOISE_KEYS:
        stated[key] = [noise_label(key, value) for value in stated[key]]
    sizes, momenta = (axes.pop(name, model.get(name, [])) for name in ("walkers", "momentum"))
    chains: list[tuple[dict[str, Any], str | None]] = [
        (evolving_to_dict(read_hamiltonian(folder / as_path(name), hadamard=hadamard)), name)
        for name in axes.pop("hamiltonian", [])
    ] or [({"walkers": size, "momentum": q}, None) for size in sizes for q in momenta]
    if "time" not in axes and any("times" in chain for chain, _ in chains):
        stated.pop("time", None)  # A ramp has its own.
    grid: list[Any] = list(product(chains, *axes.values()))
    points = (
        Point.checked(study, chain, name, _noise_stored(keys), hadamard)
        for (chain, name), *values in track(grid, "Checking the points")
        for keys in [dict(zip(axes, values, strict=True))]
    )
    return Grid(stated, list({point.key: point for point in points}.values()))


def read_grid(study: PathLike | Mapping[str, Any]) -> Grid:
    """The grid in a TOML file, or in a dictionary with the same keys."""
    if isinstance(study, Mapping):
        return _grid(study, Path(), "")
    text = read_text(study, most_bytes=MAX_STUDY_BYTES)
    content = parse_study(text, repr(str(study)))
    try:
        return _grid(content, as_path(study).parent, text)
    except InputError as error:
        raise type(error)(f"In {str(study)!r}: {error}") from error


def read_points(study: PathLike | Mapping[str, Any]) -> list[Point]:
    """Every combination of a study's values."""
    return read_grid(study).points
