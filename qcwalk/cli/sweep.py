"""``qcwalk sweep``."""

from pathlib import Path
from typing import Annotated

import typer

from qcwalk.cli import options as flags
from qcwalk.cli.output import Output


def sweep(
    study: Annotated[
        Path, typer.Argument(metavar="STUDY", help="A TOML study, or a store to report on.")
    ],
    out: Annotated[
        Path | None, flags.flag("--out", metavar="STORE", help="The store. Default ./STUDY.sweep.")
    ] = None,
    workers: Annotated[
        int | None, flags.count_flag("--workers", help="Local processes. Default one a core.")
    ] = None,
    scheduler: Annotated[
        str | None, flags.flag("--scheduler", metavar="ADDRESS", help="Run on this Dask scheduler.")
    ] = None,
    dry_run: Annotated[bool, flags.flag("--dry-run", help="Check the study and stop.")] = False,
    as_json: flags.Json = False,
    as_csv: flags.Csv = False,
    plot: flags.Plot = None,
) -> None:
    """Run a grid of studies. Run it again to do only what is missing.

    The exit status is 1 if some point failed.
    """
    output = Output(as_json, as_csv, plot=plot)
    from qcwalk.support.numbers import counted
    from qcwalk.sweeps import sweep as sweeps
    from qcwalk.sweeps.grid import read_points
    from qcwalk.sweeps.store import Store

    store = out or f"{study.stem}.sweep"
    if study.is_dir():
        flags.refuse("a store", out=out, workers=workers, scheduler=scheduler, dry_run=dry_run)
        output.deliver(sweeps.load_sweep(study))
    elif dry_run:
        flags.refuse("--dry-run", json=as_json, csv=as_csv, plot=plot)
        keys = {point.key for point in read_points(study)}
        stored = len(keys & set(Store(store).stored_keys()))
        print(
            f"The study is valid. It has {counted(len(keys), 'point')}, {stored:,} of them stored."
        )
    else:
        result = sweeps.sweep(study, store, workers=workers, scheduler=scheduler)
        (output if result.records else Output(as_json, as_csv)).deliver(result)
        if result.failures:
            raise typer.Exit(1)
