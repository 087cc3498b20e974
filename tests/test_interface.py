"""interface.txt is today's interface. samples/interface holds that of each release."""

import ast
import inspect
from pathlib import Path

import pytest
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


def parameters(line):
    """Those that may be given by position, and the keyword-only ones with their defaults."""
    arguments = ast.parse(f"def f{line[line.index('(') :]}: ...").body[0].args
    defaults = (each and ast.unparse(each) for each in arguments.kw_defaults)
    keywords = dict(zip((each.arg for each in arguments.kwonlyargs), defaults, strict=True))
    arguments.kwonlyargs, arguments.kw_defaults = [], []
    return ast.unparse(arguments), keywords


def still_holds(released, current):
    """Whether a line is as released, apart from new keyword-only arguments with defaults."""
    if released == current:
        return True
    if released.startswith("qcwalk ") or "(" not in released or "(" not in current:
        return False
    (before, old), (after, new) = parameters(released), parameters(current)
    added = [default for name, default in new.items() if name not in old]
    return before == after and old.items() <= new.items() and None not in added


@pytest.mark.parametrize(
    ("current", "holds"),
    [
        ("f(a, b=1, *, d=None, c=2)", True),
        ("f(a, b=1, *, c=2, d)", False),
        ("f(a, b=1, d=None, *, c=2)", False),
        ("f(a, b=2, *, c=2)", False),
        ("f(a, b=1, *, c=3)", False),
        ("f(a, *, b=1, c=2)", False),
        ("f(a, b=1)", False),
        ("f", False),
    ],
)
def test_only_an_optional_keyword_may_be_added(current, holds):
    assert still_holds("f(a, b=1, *, c=2)", current) == holds


@pytest.mark.parametrize("release", ["3ad292e", "dfd1439"])
def test_every_released_line_still_holds(release):
    released = (Path(__file__).with_name("samples") / "interface" / f"{release}.txt").read_text()
    now = {line.partition("(")[0]: line for line in interface()}
    pairs = [(line, now.get(line.partition("(")[0], "")) for line in released.splitlines()]
    assert [pair for pair in pairs if not still_holds(*pair)] == []
