"""How the public names are called, without their annotations."""

import inspect
from collections.abc import Iterator
from dataclasses import fields, is_dataclass
from functools import cached_property
from typing import Any

import qcwalk


def signature(function: Any) -> str:
    """The parameters and their defaults, without annotations."""
    kept = [
        each.replace(annotation=each.empty)
        for each in inspect.signature(function).parameters.values()
        if each.name != "self"
    ]
    return str(inspect.Signature(kept))


def is_constructed(kind: type) -> bool:
    """Whether users make one themselves."""
    made_for_them = (qcwalk.Result, qcwalk.Comparison, qcwalk.Experiment, Exception, tuple)
    return not issubclass(kind, made_for_them)


def members(kind: type) -> Iterator[tuple[str, Any]]:
    """A class's own public methods and properties, each with how it is written."""
    for name, member in vars(kind).items():
        if name.startswith("_") or any(hasattr(base, name) for base in kind.__bases__):
            continue
        if isinstance(member, property | cached_property):
            yield name, member
        elif inspect.isroutine(member):
            yield name + signature(getattr(kind, name)), getattr(kind, name)


def attributes(kind: type) -> list[str]:
    names = [each.name for each in fields(kind)] if is_dataclass(kind) else []
    return [name for name in getattr(kind, "_fields", names) if not name.startswith("_")]
