"""What is released. A line may be added to interface.txt; changing one breaks users' programs."""

import inspect
from pathlib import Path

import typer

import qcwalk
from qcwalk.cli.main import app
from tests import public_names


def python_lines():
    for name in sorted(qcwalk.__all__):
        thing = getattr(qcwalk, name)
        callable_by_users = not inspect.isclass(thing) or public_names.is_constructed(thing)
        yield name + (public_names.signature(thing) if callable_by_users else "")
        if inspect.isclass(thing):
            yield from (f"{name}.{text}" for text, _ in public_names.members(thing))
            yield from (f"{name}.{field}" for field in public_names.attributes(thing))


def flag_lines(command, path="qcwalk"):
    for each in command.params:
        yield f"{path} {'/'.join(each.opts)} = {each.default}"
    for name, child in getattr(command, "commands", {}).items():
        yield from flag_lines(child, f"{path} {name}")


def interface():
    return sorted([*python_lines(), *flag_lines(typer.main.get_command(app))])


def test_signatures_and_flags_are_pinned():
    assert interface() == Path(__file__).with_name("interface.txt").read_text().splitlines()
