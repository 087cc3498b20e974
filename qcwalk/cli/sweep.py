"""``qcwalk sweep``."""

from pathlib import Path
from typing import Annotated

import typer

from qcwalk.cli import options as flags
from qcwalk.cli.output import Output, say
from qcwalk.support.errors import InputError

_MOST_REFUSALS_SHOWN = 10
_FLAG_FOR_SUFFIX = (
    dict.fromkeys((".csv", ".tsv", ".txt", ".xlsx", ".xls"), "--csv > FILE.csv")
    | {".json": "--json > FILE.json"}
    | dict.fromkeys((".png", ".pdf", ".svg"), "--plot FILE")
)


def store_for(study: Path, out: Path | None) -> Path:
    """The store that --out names, or else one named after the study."""
    return out or Path(f"{study.stem}.sweep")


def _check_store_name(out: Path) -> None:
    """In the other commands --out names a file, so a file's name here is a slip."""
    if (flag := _FLAG_FOR_SUFFIX.get(out.suffix.lower())) and not out.expanduser().is_dir():
        raise InputError(
            f"--out names a sweep's store, which is a folder; got {str(out)!r}. "
            f"For that file, use {flag}."
        )


def _dry_run(study: Path, store: Path) -> None:
    from qcwalk.support.numbers import counted
    from qcwalk.sweeps.axes import axis_lines, labelled
    from qcwalk.sweeps.grid import read_grid
    from qcwalk.sweeps.refusals import forecast
    from qcwalk.sweeps.store import Store

    (axes, points), opened = read_grid(study), Store(store)
    opened.check(may_be_new=True)
    for line in axis_lines(axes):
        say(line)
    stored = set(opened.stored_keys())
    missing = [point for point in points if point.key not in stored]
    refused, partly_checked = forecast(missing)
    varied = [name for name, values in axes.items() if len(values) > 1]
    for point, reason in refused[:_MOST_REFUSALS_SHOWN] if varied else []:
        values = labelled(point.columns())
        which = ", ".join(f"{name} {values[name]}" for name in varied if name in values)
        say(f"Would be refused ({which or 'the defaults'}): {reason}")
    total = counted(len(points), "point")
    if refused:
        others = " A real run does the others." * (len(refused) < len(missing))
        raise InputError(f"{len(refused):,} of {total} would be refused. {refused[0][1]}{others}")
    say(f"The study is valid. It has {total}, {len(points) - len(missing):,} of them stored.")
    if partly_checked:
        say(f"For {counted(partly_checked, 'point')}, some limits can be checked only by running.")


def sweep(
    study: Annotated[
        Path, typer.Argument(metavar="STUDY", help="A TOML study, or a store to report on.")
    ],
    out: Annotated[
        Path | None,
        flags.flag(
            "--out",
            metavar="STORE",
            help="The folder that stores the points. Default ./STUDY.sweep.",
        ),
    ] = None,
    workers: Annotated[
        int | None, flags.count_flag("--workers", help="Local processes. Default one a core.")
    ] = None,
    scheduler: Annotated[
        str | None, flags.flag("--scheduler", metavar="ADDRESS", help="Run on this Dask scheduler.")
    ] = None,
    dry_run: Annotated[
        bool, flags.flag("--dry-run", help="List the axes, check every point, and stop.")
    ] = False,
    as_json: flags.Json = False,
    as_csv: flags.Csv = False,
    plot: flags.Plot = None,
) -> None:
    """Run a grid of studies, or what is still missing of it.

    The exit status is 1 if some point failed.

    Example:
        echo 'study = "trotter"' > grid.toml
        echo 'steps = [8, 16, 32]' >> grid.toml
        qcwalk sweep grid.toml --workers 1
    """
    output = Output(as_json, as_csv, plot=plot)
    output.protect(study)
    if out is not None:
        _check_store_name(out)
    from qcwalk.sweeps import sweep as sweeps

    store = store_for(study, out)
    if study.is_dir():
        flags.refuse("a store", out=out, workers=workers, scheduler=scheduler, dry_run=dry_run)
        output.deliver(sweeps.load_sweep(study))
    elif dry_run:
        flags.refuse("--dry-run", json=as_json, csv=as_csv, plot=plot)
        _dry_run(study, store)
    else:
        result = sweeps.sweep(study, store, workers=workers, scheduler=scheduler)
        (output if result.records else Output(as_json, as_csv)).deliver(result)
        if result.failures:
            raise typer.Exit(1)
