"""``qcwalk show``."""

from pathlib import Path
from typing import Annotated

import typer

from qcwalk.cli import options as flags
from qcwalk.cli.collect import deliver_run, deliver_status
from qcwalk.cli.output import Output
from qcwalk.support.errors import InputError
from qcwalk.support.files import as_path
from qcwalk.support.protected import folder_kind, places

_ADVICE = (
    {
        ".csv": "A CSV file holds rows alone. Save the result with --out FILE.json to show it.",
        ".toml": "For a study, run 'qcwalk sweep' on it, or show its store.",
    }
    | dict.fromkeys(
        (".qasm", ".qasm3", ".qpy"), "For a circuit's error, run 'qcwalk trotter --circuit' on it."
    )
    | dict.fromkeys((".png", ".pdf", ".svg"), "To draw a figure, show a result with --plot.")
)


def _show_run(folder: Path, output: Output) -> None:
    from qcwalk.runs.dispatch import Dispatcher

    run = Dispatcher(folder)
    if (status := run.recorded()).complete:
        deliver_run(run, output)
        return
    advice = f"That is as last seen. For news, run: qcwalk collect {flags.quoted(folder)}"
    deliver_status(status, output, advice)


def _show_file(path: Path, output: Output) -> None:
    from qcwalk.results.result import damage_reported
    from qcwalk.studies.loading import load_result

    try:
        result = load_result(path)
    except InputError as error:
        if not as_path(path).is_file():
            raise
        advice = _ADVICE.get(path.suffix.lower())
        if place := next(places(path), None):
            advice = f"For the {place.kind} that holds it, show {str(place.folder)!r}."
        if advice:
            raise InputError(f"{str(path)!r} is not a saved result. {advice}") from error
        raise
    with damage_reported(path):
        output.deliver(result)


def show(
    file: Annotated[
        Path,
        typer.Argument(metavar="FILE", help="A result's JSON, a run's folder or a sweep's store."),
    ],
    output: Output,
) -> None:
    """Print or redraw a saved result.

    No circuit is run, and no device is asked.

    Example:
        qcwalk dynamics -N 3 --out result.json
        qcwalk show result.json --plot again.png
    """
    output.protect(file)
    if not as_path(file).is_dir():
        _show_file(file, output)
    elif (kind := folder_kind(as_path(file))) == "run":
        _show_run(file, output)
    elif kind == "sweep store":
        from qcwalk.sweeps.sweep import load_sweep

        output.deliver(load_sweep(file))
    else:
        raise InputError(
            f"{str(file)!r} is a folder, but no run or sweep store. Name a result's JSON file."
        )
