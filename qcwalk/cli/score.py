"""``qcwalk score``, and the inputs that ``qcwalk learn`` shares with it."""

from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer

from qcwalk.cli import options as flags
from qcwalk.cli.groups import own_help
from qcwalk.cli.output import Output
from qcwalk.support.errors import InputError

FILES = "An OpenQASM or QPY file, then its counts as JSON or CSV. More pairs are fitted together."
READOUT_ERROR = "With --noise: the probability that a measured bit is flipped, or a table."
_LABELS = "A file that lists the label of each circuit's counts, in the circuits' order."
Labels = Annotated[Path | None, typer.Option(metavar="FILE", help=_LABELS)]
Model = Annotated[flags.Running, ("backend", "noise", "readout_error")]


def deliver_fit(
    fit: Callable[..., Any], files: list[Path], model: Model, labels: Labels, output: Output
) -> None:
    """Give the result of `fit` for `files`, which are circuits and their counts in turn."""
    if len(files) % 2:
        raise InputError(
            "Give a circuit's file and then its counts' file. For a run's folder, use "
            "'qcwalk collect'."
        )
    output.protect(*files, *filter(None, [labels]))
    from qcwalk.results.result import with_inputs

    result = fit(files[::2], files[1::2], model.noise, model.backend, labels=labels)
    circuit, counts = (", ".join(map(str, files[start::2])) for start in (0, 1))
    output.deliver(with_inputs(result, circuit=circuit, counts=counts))


@own_help(
    backend="The device whose calibration is the model: fake_NAME or ibm_NAME.",
    noise="In place of --backend: the model's depolarising probability of each CZ, or a table "
    "of them, or the JSON of 'qcwalk learn'. A number gives one-qubit gates a tenth of it.",
    readout_error=READOUT_ERROR,
)
def score(
    files: Annotated[list[Path], typer.Argument(metavar="CIRCUIT COUNTS", help=FILES)],
    model: Model,
    output: Output,
    labels: Labels = None,
) -> None:
    """Say how a run did: its surviving signal and its gate errors.

    The gate errors are given beside those of a model of the noise.

    Example:
        qcwalk circuit -N 3 -t 1 --steps 2 --out circuit.qasm
        echo '{"00":170,"01":58,"10":352,"11":420}' > counts.json  # Made up.
        qcwalk score circuit.qasm counts.json --noise 0.005
    """
    if len(files) % 2 == 0 and (model.noise is None) == (model.backend == "aer"):
        raise InputError("A score needs one model to compare with. Give --noise or --backend.")
    from qcwalk.scoring.score import score

    deliver_fit(score, files, model, labels, output)
