"""Flags in groups: a command takes a dataclass, and Typer sees its fields.

A command may take declared `Options` too: all of them, or ``Annotated[options, names]`` for some.
"""

import copy
import inspect
import os
from collections.abc import Callable
from dataclasses import is_dataclass
from pathlib import Path
from typing import Annotated, Any, TypeAlias, get_args, get_origin

import typer

from qcwalk.cli.options import UnstatedTime, declared_flag
from qcwalk.cli.remedies import worded_for
from qcwalk.devices.options import RunOptions
from qcwalk.support.errors import InputError
from qcwalk.support.files import read_text
from qcwalk.support.numbers import parse_count, parse_list
from qcwalk.support.options import Options
from qcwalk.support.protected import require_safe_outputs

Command: TypeAlias = Callable[..., None]


def own_help(**texts: str) -> Callable[[Command], Command]:
    """Replace the help of shared flags, by their field names, where it is untrue of a command."""

    def decorate(command: Command) -> Command:
        vars(command)["own_help"] = texts
        return command

    return decorate


def _with_help(parameter: inspect.Parameter, text: str) -> inspect.Parameter:
    kind, shared = get_args(parameter.annotation)
    option = copy.copy(shared)
    option.help = text
    return parameter.replace(annotation=Annotated[kind, option])


def _flags(group: Any, names: tuple[str, ...] | None = None) -> dict[str, inspect.Parameter]:
    if not issubclass(group, Options):
        return dict(inspect.signature(group).parameters)
    return {
        name: inspect.Parameter(
            name,
            inspect.Parameter.KEYWORD_ONLY,
            default=option.default,
            annotation=declared_flag(name, option),
        )
        for name, option in group.typed().items()
        if names is None or name in names
    }


def _learned_or_table(path: Path) -> Any:
    """The learned noise in a result's file. Any other file is left to be read as a table."""
    from qcwalk.results.result import FORMAT, damage_reported

    if f'"{FORMAT}"' not in read_text(path):
        return path
    from qcwalk.learning.result import LearnedNoise
    from qcwalk.studies.loading import load_result

    if not isinstance(result := load_result(path), LearnedNoise):
        raise InputError(f"{str(path)!r} holds a {result.kind}. Give a result of 'qcwalk learn'.")
    with damage_reported(path):
        return result.noise_model


def _built(group: Any, values: dict[str, Any]) -> Any:
    if not issubclass(group, Options):
        return group(**values)
    for name, option in group.typed().items():
        if option.kind == "counts" and values.get(name) is not None:
            values[name] = parse_list(name, values[name], parse_count)
    if isinstance(values.get("noise"), Path):
        values["noise"] = _learned_or_table(values["noise"])
    return group.from_typed(values)


def with_groups(command: Command) -> Command:
    """`command`, with each dataclass parameter spread out into one flag for each field."""
    groups = {}
    spread: dict[str, inspect.Parameter] = {}
    for name, parameter in inspect.signature(command).parameters.items():
        hint = parameter.annotation
        group, *only = get_args(hint) if get_origin(hint) is Annotated else [hint]
        if isinstance(group, type) and is_dataclass(group):
            groups[name] = group, _flags(group, *only)
            spread |= groups[name][1]
        else:
            spread[name] = parameter
    for name, text in vars(command).get("own_help", {}).items():
        spread[name] = _with_help(spread[name], text)
    takes_context = "context" in spread
    spread["context"] = inspect.Parameter(
        "context", inspect.Parameter.KEYWORD_ONLY, annotation=typer.Context
    )

    def call(context: typer.Context, **values: Any) -> None:
        source = context.get_parameter_source("time")
        if source and source.name == "DEFAULT" and isinstance(values["time"], float):
            values["time"] = UnstatedTime(values["time"])
        with worded_for(context.command_path.removeprefix("qcwalk "), values):
            tables = [values.get(name) for name in RunOptions.declared()["noise"].parts]
            outputs = values.get("out"), values.get("plot")
            if isinstance(layers := values.get("splitting"), str) and os.path.isfile(layers):  # noqa: PTH113
                tables.append(Path(layers))
            if files := [each for each in tables if isinstance(each, Path)]:
                require_safe_outputs(outputs, files)
            built = {
                name: _built(group, {each: values.pop(each) for each in members})
                for name, (group, members) in groups.items()
            }
            command(**values, **built, **({"context": context} if takes_context else {}))

    flags = [each.replace(kind=inspect.Parameter.KEYWORD_ONLY) for each in spread.values()]
    call.__name__, call.__doc__ = command.__name__, command.__doc__
    call.__annotations__ = {each.name: each.annotation for each in flags}
    vars(call)["__signature__"] = inspect.Signature(flags)
    return call
