"""The keywords of public functions: what to say of a wrong one, and documenting each once."""

import inspect
import re
from collections.abc import Callable, Collection
from functools import wraps
from typing import ParamSpec, TypeVar

from qcwalk.support.checks import suggestion
from qcwalk.support.errors import InputError

Arguments = ParamSpec("Arguments")
Answer = TypeVar("Answer")
Function = TypeVar("Function", bound=Callable[..., object])

_CENTIPEDE = ("walkers", "momentum", "N", "q")
_IN_PLACE_OF = {
    "chain": {
        **dict.fromkeys(_CENTIPEDE, "Centipede(walkers).chain(momentum)"),
        **dict.fromkeys(("hamiltonian", "hadamard"), "read_hamiltonian(path, hadamard=...)"),
    },
    "centipede": dict.fromkeys(("walkers", "N"), "Centipede(walkers)"),
    "model": dict.fromkeys(("walkers", "N"), "Centipede(walkers)"),
    "momenta": dict.fromkeys(("momentum", "q", "scan"), "a list"),
    "time": {"t": "it"},
}


class KeywordError(InputError, TypeError):
    """A keyword that a function does not have. Python's own error for that is a TypeError."""


def _remedy(keyword: str, parameters: Collection[str]) -> str:
    if "xx" in parameters and keyword in ("zz", "x", "y", "xz", "zx", "yz", "zy"):
        return " For a chain in other axes, such as ZZ + X, use Chain.from_operator."
    for parameter in parameters:
        if value := _IN_PLACE_OF.get(parameter, {}).get(keyword):
            return f" Pass {value} as {parameter}."
    return ""


def explains_keywords(function: Callable[Arguments, Answer]) -> Callable[Arguments, Answer]:
    """`function`, which now answers an unknown keyword with what to write in its place."""
    parameters = inspect.signature(function).parameters
    name = function.__qualname__.removesuffix(".__init__").rpartition(".")[2]
    passes_on = any(each.kind is each.VAR_KEYWORD for each in parameters.values())

    @wraps(function)
    def checked(*arguments: Arguments.args, **keywords: Arguments.kwargs) -> Answer:
        for keyword in (each for each in keywords if each not in parameters):
            if (remedy := _remedy(keyword, parameters)) or not passes_on:
                raise KeywordError(
                    f"{name} has no argument {keyword!r}."
                    + (remedy or suggestion(keyword, parameters))
                )
        return function(*arguments, **keywords)

    return checked


def documented_like(source: Callable[..., object]) -> Callable[[Function], Function]:
    """Replace each docstring entry "a, b: As in `source`." by the source's entries for a and b."""
    pointer = rf"^( +)(\w+(?:,\s+\w+)*):\s+As\s+in\s+`{source.__name__}`\.\n"

    def entries(match: re.Match[str]) -> str:
        indent, names = match[1], re.findall(r"\w+", match[2])
        rest = rf".*\n(?:{indent} .*\n|\n(?={indent}))*"
        return "".join(
            re.findall(rf"\n({indent}{n}: {rest})", source.__doc__ or "")[0] for n in names
        )

    def decorate(function: Function) -> Function:
        function.__doc__ = function.__doc__ and re.sub(
            pointer, entries, function.__doc__, flags=re.M
        )
        return function

    return decorate
