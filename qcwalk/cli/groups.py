"""Flags in groups: a command takes a dataclass, and Typer sees its fields."""

import copy
import inspect
from collections.abc import Callable
from dataclasses import fields, is_dataclass
from typing import Annotated, Any, TypeAlias, get_args

import typer

from qcwalk.cli.remedies import worded_for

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


def with_groups(command: Command) -> Command:
    """`command`, with each dataclass parameter spread out into one flag for each field."""
    groups = {}
    spread: dict[str, inspect.Parameter] = {}
    for name, parameter in inspect.signature(command).parameters.items():
        if isinstance(parameter.annotation, type) and is_dataclass(parameter.annotation):
            groups[name] = parameter.annotation
            spread |= inspect.signature(parameter.annotation).parameters
        else:
            spread[name] = parameter
    for name, text in vars(command).get("own_help", {}).items():
        spread[name] = _with_help(spread[name], text)
    takes_context = "context" in spread
    spread["context"] = inspect.Parameter(
        "context", inspect.Parameter.KEYWORD_ONLY, annotation=typer.Context
    )

    def call(context: typer.Context, **values: Any) -> None:
        with worded_for(context.command_path.removeprefix("qcwalk "), values):
            for name, group in groups.items():
                values[name] = group(**{each.name: values.pop(each.name) for each in fields(group)})
            command(**values, **({"context": context} if takes_context else {}))

    flags = [each.replace(kind=inspect.Parameter.KEYWORD_ONLY) for each in spread.values()]
    call.__name__, call.__doc__ = command.__name__, command.__doc__
    call.__annotations__ = {each.name: each.annotation for each in flags}
    vars(call)["__signature__"] = inspect.Signature(flags)
    return call
