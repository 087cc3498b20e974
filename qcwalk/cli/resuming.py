"""What a command keeps if it is interrupted, read from its arguments."""

import shlex
from pathlib import Path
from typing import Any

import typer

from qcwalk.cli.interrupts import Notice
from qcwalk.cli.options import quoted
from qcwalk.cli.sweep import store_for


def _parameters(app: typer.Typer, arguments: list[str]) -> dict[str, Any]:
    """The command's parameters, as far as they can be read."""
    command: Any = typer.main.get_command(app)
    rest = list(arguments)
    while rest and rest[0] in getattr(command, "commands", ()):
        command = command.commands[rest.pop(0)]
    return dict(command.make_context("qcwalk", rest, resilient_parsing=True).params)


def interrupt_notice(app: typer.Typer, arguments: list[str]) -> Notice | None:
    """What to say at Ctrl-C, or None for a command that keeps nothing."""
    if not arguments or (name := arguments[0]) not in ("sweep", "submit", "collect"):
        return None
    given, again = _parameters(app, arguments), shlex.join(["qcwalk", *arguments])
    if given.get("dry_run"):
        return None
    if name == "sweep":
        if not given.get("study") or (study := Path(given["study"])).is_dir():
            return None
        store = store_for(study, Path(given["out"]) if given.get("out") else None)
        kept = "The finished points are kept in {folder!r}: {count:,} in all."
        return Notice(str(store), "[!._]*.parquet", kept, "No point had finished.", again)
    if not (folder := given.get("folder") or (name == "submit" and given.get("out"))):
        return None
    cancel = f"qcwalk collect {quoted(Path(folder))} --cancel".replace("{", "{{").replace("}", "}}")
    jobs = f"Jobs already on a device keep running, unless you cancel them ({cancel})."
    if name == "submit":
        kept = "The run is kept in {folder!r}. " + jobs
        return Notice(str(folder), "run.json", kept, "Nothing was sent.", again)
    jobs = "Some jobs may not be cancelled yet." if given.get("cancel") else jobs
    kept = "The counts stored so far are kept in {folder!r}. " + jobs
    return Notice(str(folder), "run.json", kept, "Nothing was changed.", again)
