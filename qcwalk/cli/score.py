"""``qcwalk score``."""

from pathlib import Path
from typing import Annotated

import typer

from qcwalk.cli import options as flags
from qcwalk.cli.groups import own_help
from qcwalk.cli.output import Output
from qcwalk.support.errors import InputError

_FILES = "An OpenQASM or QPY file, then its counts as JSON or CSV. More pairs share one scale."
_LABELS = "A file that lists the label of each circuit's counts, in the circuits' order."


@own_help(
    backend="The device whose calibration is the model: fake_NAME or ibm_NAME.",
    noise="In place of --backend: the model's depolarising probability of each CZ, or a table "
    "of them. One-qubit gates get a tenth of it.",
    readout_error="With --noise: the probability that a measured bit is flipped, or a table.",
)
def score(
    files: Annotated[list[Path], typer.Argument(metavar="CIRCUIT COUNTS", help=_FILES)],
    model: Annotated[flags.Running, ("backend", "noise", "readout_error")],
    output: Output,
    labels: Annotated[Path | None, typer.Option(metavar="FILE", help=_LABELS)] = None,
) -> None:
    """Say how a run did: the signal that survived, and its gate errors beside a model's."""
    if len(files) % 2:
        raise InputError(
            "Give a circuit's file and then its counts' file. For a run's folder, use "
            "'qcwalk collect'."
        )
    if (model.noise is None) == (model.backend == "aer"):
        raise InputError("A score needs one model to compare with. Give --noise or --backend.")
    output.protect(*files, *filter(None, [labels]))
    from qcwalk.results.result import with_inputs
    from qcwalk.scoring.score import score

    result = score(files[::2], files[1::2], model.noise, model.backend, labels=labels)
    circuit, counts = (", ".join(map(str, files[start::2])) for start in (0, 1))
    output.deliver(with_inputs(result, circuit=circuit, counts=counts))
