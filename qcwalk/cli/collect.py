"""``qcwalk collect``."""

from dataclasses import replace
from typing import Annotated

import typer

from qcwalk.cli import options as flags
from qcwalk.cli.output import Output, say
from qcwalk.support.errors import InputError


def collect(
    folder: flags.RunFolder,
    output: Output,
    wait: Annotated[bool, flags.flag("--wait", help="Wait for the queued jobs.")] = False,
    timeout: Annotated[
        float | None, flags.number_flag("--timeout", help="Wait for this many seconds at most.")
    ] = None,
    cancel: Annotated[bool, flags.flag("--cancel", help="Cancel the unfinished jobs.")] = False,
) -> None:
    """Store a run's counts, and show measured beside exact, or where its jobs stand.

    The exit status is 1 if some job has to be sent again.
    """
    output.protect(folder)
    from qcwalk.runs.run import Run

    waiting = wait or timeout is not None
    if cancel and waiting:
        raise InputError("--cancel and --wait exclude each other. Give one of them.")
    run = Run(folder)
    status = run.cancel() if cancel else run.wait(timeout) if waiting else run.status()
    if status.complete:
        output.deliver(run.result())
        return
    replace(output, out=None, plot=None).deliver(status)
    for path in filter(None, (output.out, output.plot)):
        say(f"Warning: {str(path)!r} was not written: the run is not complete.", error=True)
    if status.missing and not cancel:
        raise typer.Exit(1)
