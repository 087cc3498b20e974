"""Flags in groups: a command takes a dataclass, and Typer sees its fields.

A command may take declared `Options` too: all of them, or ``Annotated[options, names]`` for some.
`application` makes commands of such functions. Their help lists the flags under `_HEADINGS`, and
ends with the lines that follow ``Example:`` in the function's docstring.
"""

import copy
import inspect
import os
import textwrap
from collections.abc import Callable, Iterable
from dataclasses import is_dataclass
from pathlib import Path
from typing import Annotated, Any, TypeAlias, get_args, get_origin

import typer
from typer.core import TyperCommand, TyperGroup

from qcwalk.cli.options import UnstatedTime, declared_flag
from qcwalk.cli.remedies import worded_for
from qcwalk.devices.options import RunOptions
from qcwalk.support.errors import InputError
from qcwalk.support.files import read_text
from qcwalk.support.numbers import parse_count, parse_list
from qcwalk.support.options import Options
from qcwalk.support.protected import require_safe_outputs

Command: TypeAlias = Callable[..., None]

# The order of every command's help, common flags first. A flag that is not here takes the `*`.
_HEADINGS = {
    "Model": "model walkers momentum hamiltonian hadamard max-distance max-length statistics "
    "next-hop hops strength exponent diameter dimension",
    "What to compute": "method time initial samples observable *",
    "Circuits": "steps order tolerance synthesis infidelity formula splitting position-qubits",
    "Backend and noise": "backend shots noise readout-error seed simulator max-bond-dimension",
    "Error suppression": "mitigation twirling dynamical-decoupling fractional-gates",
    "Running": "dry-run yes max-seconds account instance wait timeout cancel workers scheduler",
    "Output": "out plot json csv format help",
}
_PLACES = [(heading, name) for heading, names in _HEADINGS.items() for name in names.split()]
_RANKS = {name: rank for rank, (_, name) in enumerate(_PLACES)}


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


def _write_sections(formatter: Any, rows: Iterable[tuple[str, tuple[str, str]]]) -> None:
    """Write each row, which is a name and its meaning, under its heading."""
    sections: dict[str, list[tuple[str, str]]] = {}
    for heading, row in rows:
        sections.setdefault(heading, []).append(row)
    for heading, own in sections.items():
        with formatter.section(heading):
            formatter.write_dl(own)


def _rank(flag: Any) -> int:
    names = [name.removeprefix("--") for name in flag.opts]
    return next((_RANKS[name] for name in names if name in _RANKS), _RANKS["*"])


class _CommandHelp(TyperCommand):
    def format_options(self, ctx: Any, formatter: Any) -> None:
        rows, flags = [], []
        parameter: Any
        for parameter in self.get_params(ctx):
            if parameter.param_type_name == "argument":
                name = parameter.metavar or parameter.name.upper()
                rows.append(("Arguments", (name, parameter.help)))
            elif not parameter.hidden:
                flags.append(parameter)
        for each in sorted(flags, key=_rank):
            rows.append((_PLACES[_rank(each)][0], each.get_help_record(ctx)))
        _write_sections(formatter, rows)

    def format_epilog(self, ctx: Any, formatter: Any) -> None:
        with formatter.section("Example"):  # Not wrapped, so that it can be pasted.
            formatter.write(textwrap.indent(f"{self.epilog}\n", "  "))


def application(
    summary: str, sections: dict[str, list[Command | typer.Typer]], *, name: str, **aliases: Command
) -> typer.Typer:
    """An application of these commands, listed under their headings. `aliases` are not listed."""
    headings: dict[str, str] = {}

    class Overview(TyperGroup):
        def format_commands(self, ctx: Any, formatter: Any) -> None:
            summaries = {key: (self.commands[key].help or "").split("\n\n")[0] for key in headings}
            _write_sections(formatter, ((headings[key], (key, summaries[key])) for key in headings))

    app = typer.Typer(
        name=name,
        cls=Overview,
        help=summary,
        epilog="Each command has a --help of its own, which ends with an example.",
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"]},
    )

    def add(key: str, command: Command, hidden: bool = False) -> None:
        text, _, example = (inspect.getdoc(command) or "").partition("\n\nExample:\n")
        epilog = textwrap.dedent(example)
        register = app.command(key, cls=_CommandHelp, help=text, epilog=epilog, hidden=hidden)
        register(with_groups(command))

    for heading, commands in sections.items():
        for command in commands:
            if isinstance(command, typer.Typer):
                app.add_typer(command, name=(key := str(command.info.name)))
            else:
                add(key := command.__name__, command)
            headings[key] = heading
    for key, command in aliases.items():
        add(key, command, hidden=True)
    return app
