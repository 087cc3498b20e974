"""Write docs/api.md from the docstrings: python -m docs.make_api"""

import inspect
from collections.abc import Iterator
from dataclasses import fields, is_dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import qcwalk

PAGE = Path(__file__).with_name("api.md")
SECTIONS = {
    "models": "Models",
    "exact": "Exact answers",
    "trotter": "Trotter error",
    "walks": "Walks",
    "synthesis": "Circuits",
    "matchgates": "Circuit files and gate counts",
    "execution": "Noise",
    "studies": "Studies and results",
    "runs": "Runs",
    "sweeps": "Sweeps",
    "plots": "Figures",
    "support": "Errors",
}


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


def _entry(name: str, thing: Any) -> Iterator[str]:
    yield f"### {name}"
    if not inspect.isclass(thing) or is_constructed(thing):
        yield f"`{name}{signature(thing)}`"
    yield inspect.cleandoc(thing.__doc__)
    if not inspect.isclass(thing):
        return
    if bases := [each.__name__ for each in thing.__bases__ if each.__name__ in qcwalk.__all__]:
        yield f"It is a {' and a '.join(f'[{each}](#{each.lower()})' for each in bases)}."
    if attributes(thing) and not is_constructed(thing):
        yield f"Fields: {', '.join(f'`{each}`' for each in attributes(thing))}."
    described = [(text, member.__doc__) for text, member in members(thing) if member.__doc__]
    if described:
        yield "\n".join(f"- `.{text}`: {' '.join(doc.split())}" for text, doc in described)


def page() -> str:
    parts = [
        "# API reference",
        "Every name is in `qcwalk`. This page is built from the docstrings.",
    ]
    for folder, title in SECTIONS.items():
        parts.append(f"## {title}")
        for name in sorted(qcwalk.__all__):
            if getattr(qcwalk, name).__module__.split(".")[1] == folder:
                parts += _entry(name, getattr(qcwalk, name))
    return "\n\n".join(parts) + "\n"


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
