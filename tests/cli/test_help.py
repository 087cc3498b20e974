"""The help is grouped and whole, and each command's example is a valid command line."""

import re
import shlex

import pytest
import typer

from qcwalk.cli.groups import _RANKS
from qcwalk.cli.main import app

ROOT = typer.main.get_command(app)
GROUPS = {"": ROOT, "submit": ROOT.commands["submit"]}
COMMANDS = {
    f"{prefix} {name}".strip(): command
    for prefix, group in GROUPS.items()
    for name, command in group.commands.items()
    if not command.hidden and name != "submit"
}


@pytest.mark.parametrize("prefix", GROUPS)
def test_the_overview_has_each_command_once_with_its_whole_summary(cli, prefix):
    text = cli(f"{prefix} --help").out
    words = " ".join(text.split())
    for name, command in GROUPS[prefix].commands.items():
        summary = command.help.splitlines()[0]
        assert words.count(f" {name} {summary}") == (not command.hidden)
        assert re.search(r"\w\.$", summary)
    assert "Commands:" not in text


@pytest.mark.parametrize("name", COMMANDS)
def test_the_help_lists_each_flag_once_and_ends_with_an_example_that_parses(cli, name):
    listing, example = cli(f"{name} --help").out.split("\nExample:\n")
    listed = re.findall(r"^  (?:-\w, )?(--[a-z-]+)(?:, \S+)?(?: [A-Z|,]+)?(?:  |$)", listing, re.M)
    flags = [p for p in COMMANDS[name].params if p.param_type_name == "option" and not p.hidden]
    assert all(each.help for each in flags)
    expected = [next(word for word in each.opts if word.startswith("--")) for each in flags]
    assert sorted(listed) == sorted([*expected, "--help"])
    assert f"  qcwalk {name} " in example
    for line in re.findall(r"^  qcwalk (.*)", example, re.M):
        words = shlex.split(line)
        depth = 2 if words[0] == "submit" else 1
        COMMANDS[" ".join(words[:depth])].make_context(name, words[depth:])


def test_common_flags_come_first_under_their_headings(cli):
    text = cli("dynamics --help").out
    order = [
        "Model:",
        "  -N",
        "  -t",
        "Circuits:",
        "  --steps",
        "  --splitting",
        "Output:",
        "  --out",
    ]
    places = [text.index(f"\n{each}") for each in order]
    assert places == sorted(places)


def test_the_headings_name_only_flags_that_exist():
    known = {flag for each in COMMANDS.values() for param in each.params for flag in param.opts}
    assert {name for name in _RANKS if f"--{name}" not in known} == {"*", "help"}
