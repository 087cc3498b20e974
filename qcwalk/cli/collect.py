"""``qcwalk collect``."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import TYPE_CHECKING, Annotated

import typer

from qcwalk.cli import options as flags
from qcwalk.cli.output import Output, say
from qcwalk.support.errors import DeviceError, InputError, LimitError

if TYPE_CHECKING:
    from qcwalk.runs.dispatch import Dispatcher
    from qcwalk.runs.status import RunStatus


@contextmanager
def known_jobs_shown(run: "Dispatcher") -> Iterator[None]:
    """If the work stops early, name the jobs that may still cost something."""
    from qcwalk.devices.backends.base import UNFINISHED

    try:
        yield
    except (DeviceError, LimitError, KeyboardInterrupt):
        if run.plan.billed:
            status = run.recorded()
            jobs = zip(status.job_ids, status.statuses, strict=True)
            if live := [str(job_id) for job_id, state in jobs if state in UNFINISHED]:
                say(f"Unfinished when last seen: {', '.join(live)}.", error=True)
            for line in status.summary():
                say(line, error=True)
        raise


def _score_lines(run: "Dispatcher") -> Iterator[str]:
    """Lazy, so that the result's files are written before the fit begins."""
    from qcwalk.runs.analysis import run_forecast, run_score

    if run.plan.study == "calibration" or run_forecast(run) is None:
        return
    try:
        yield from (f"Score | {line}" for line in run_score(run).summary())
    except InputError as error:
        yield str(error)


def deliver_run(run: "Dispatcher", output: Output) -> None:
    """A complete run's result, with the findings of its score if it has a noise model."""
    from qcwalk.runs.analysis import run_result

    output.deliver(run_result(run), also=_score_lines(run))


def deliver_status(status: "RunStatus", output: Output, *also: str) -> None:
    """Where the jobs of an incomplete run stand. The files are for its result, so they wait."""
    replace(output, out=None, plot=None).deliver(status, also=also)
    for path in filter(None, (output.out, output.plot)):
        say(f"Warning: {str(path)!r} was not written: the run is not complete.", error=True)


def collect(
    folder: flags.RunFolder,
    output: Output,
    wait: Annotated[bool, flags.flag("--wait", help="Wait for the queued jobs.")] = False,
    timeout: Annotated[
        float | None, flags.number_flag("--timeout", help="Wait for this many seconds at most.")
    ] = None,
    cancel: Annotated[bool, flags.flag("--cancel", help="Cancel the unfinished jobs.")] = False,
    score: Annotated[
        bool, flags.flag("--score", help="Give the whole score in place of the result.")
    ] = False,
) -> None:
    """Store a run's counts, and show its result and its score.

    If the run is not complete, show where its jobs stand.

    The exit status is 1 if some job has to be sent again.

    Example:
        qcwalk submit dynamics -N 4 -t 1 --backend fake_manila --out RUN
        qcwalk collect RUN --wait --plot run.png
    """
    output.protect(folder)
    from qcwalk.runs.analysis import run_score
    from qcwalk.runs.dispatch import Dispatcher

    waiting = wait or timeout is not None
    if cancel and waiting:
        raise InputError("--cancel and --wait exclude each other. Give one of them.")
    run = Dispatcher(folder)
    with known_jobs_shown(run):
        status = run.wait(timeout) if waiting else run.status(cancel)
    if status.complete:
        for note in status.notes:
            say(note, error=True)
        if score:
            output.deliver(run_score(run))
        else:
            deliver_run(run, output)
        return
    deliver_status(status, output)
    if status.missing and not cancel:
        raise typer.Exit(1)
