"""Ramps from the text of a file, and from stored values."""

import json
import re
import tomllib
from contextlib import suppress
from typing import Any

from qcwalk.models.centipede import chain_from_dict
from qcwalk.models.chain import Chain
from qcwalk.models.floquet import Floquet
from qcwalk.models.ramp import COUPLINGS, Evolving, Ramp
from qcwalk.support.checks import shown
from qcwalk.support.errors import InputError
from qcwalk.support.json_text import parse_json
from qcwalk.support.numbers import parse_number

_HEADING = re.compile(
    r"^[ \t]*(?:t|time)[ \t]*[=:][ \t]*([^#:\n]+?)[ \t:]*(?:#.*)?\r?$", re.I | re.M
)
_TOML = re.compile(r"^\s*(?:times\s*=|knots\s*=|\[\[\s*knots?\s*\]\])", re.M)
_TIME, _CHAIN = ("time", "t"), ("chain", "operator", "hamiltonian")
_FORMS = (
    'Write {"times": [0, 4], "chains": [OPERATOR, OPERATOR]}, '
    'or put a line such as "t = 0" above each operator.'
)


def evolving_from_dict(fields: dict[str, Any]) -> Evolving:
    """The inverse of `evolving_to_dict`."""
    if "cycle" in fields:
        return Floquet._from_dict(fields)
    if "times" in fields:
        return Ramp(fields["times"], map(chain_from_dict, fields["chains"]))
    return chain_from_dict(fields)


def _only(entry: Any, *groups: tuple[str, ...], spare: tuple[str, ...] = ()) -> list[Any]:
    """The value of one key from each group. Any other key would be lost, so it is refused."""
    keys = [[key for key in entry if key.lower() in group] for group in groups]
    if any(len(each) != 1 for each in keys) or len(entry.keys() - set(spare)) > len(groups):
        wanted = " and ".join(group[0] for group in groups)
        raise InputError(f"A ramp needs the keys {wanted}; got {shown(list(entry))}. {_FORMS}")
    return [entry[each[0]] for each in keys]


def _knots(content: Any) -> list[Any] | None:
    """Pairs of time and chain, or None if this is no ramp."""
    keys = {key.lower() for key in content} if isinstance(content, dict) else set()
    if keys in ({"knots"}, {"knot"}):
        content = next(iter(content.values()))
    elif keys & {"times", "knots"}:
        plurals = tuple(f"{each}s" for each in _CHAIN)
        times, chains = _only(content, ("times", "knots"), plurals, spare=("num_qubits",))
        if not (isinstance(times, list) and isinstance(chains, list) and len(times) == len(chains)):
            raise InputError(f"A ramp needs a list of times, and one chain for each. {_FORMS}")
        return list(zip(times, chains, strict=True))
    if not (isinstance(content, list) and content):
        return None
    if all(isinstance(each, dict) and {key.lower() for key in each} & {*_TIME} for each in content):
        return [_only(each, _TIME, _CHAIN) for each in content]
    paired = all(isinstance(each, list) and len(each) == 2 for each in content)
    return content if paired and all(_is_knot(*each) for each in content) else None


def _is_knot(time: Any, chain: Any) -> bool:
    """A coefficient and a Pauli label look much the same."""
    is_label = isinstance(chain, str) and "[" not in chain
    return isinstance(time, int | float) and isinstance(chain, str | list | dict) and not is_label


def _chain(given: Any, hadamard: bool) -> Chain:
    if not (isinstance(given, dict) and given.keys() & {"num_qubits", "walkers"}):
        return Chain.from_operator(given, hadamard=hadamard)
    known = {"walkers", "momentum"} if "walkers" in given else {"num_qubits", "frame", *COUPLINGS}
    if hadamard or not given.keys() <= known or ("walkers" in given and len(given) < 2):
        raise InputError(
            "A chain is walkers and momentum, or num_qubits and its couplings, and takes no "
            f"hadamard; got {shown(list(given))}."
        )
    if isinstance(given.get("momentum"), str):
        given = given | {"momentum": parse_number("momentum", given["momentum"])}
    return chain_from_dict(given)


def _knots_in(text: str) -> list[Any] | None:
    with suppress(json.JSONDecodeError):
        return _knots(parse_json(text, "The operator"))
    if _TOML.search(text):
        try:
            return _knots(tomllib.loads(text))
        except (tomllib.TOMLDecodeError, RecursionError) as error:
            raise InputError(f"This ramp is not valid TOML: {error}. {_FORMS}") from None
    before, *parts = _HEADING.split(text)
    if parts and re.sub(r"#.*", "", before).strip():
        raise InputError(f"There is an operator above the first time. {_FORMS}")
    return list(zip(parts[0::2], parts[1::2], strict=True)) or None


def parse_ramp(text: str, hadamard: bool = False) -> Ramp | None:
    """The ramp that a text holds, or None if it has no knots."""
    if (knots := _knots_in(text)) is None:
        return None
    times, chains = [], []
    for time, given in knots:
        times.append(parse_number("A knot's time", time) if isinstance(time, str) else time)
        try:
            chains.append(_chain(given, hadamard))
        except InputError as error:
            raise type(error)(f"At the knot t = {shown(times[-1])}: {error}") from error
    return Ramp(times, chains)
