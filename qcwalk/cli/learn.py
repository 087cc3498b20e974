"""``qcwalk learn``."""

from pathlib import Path
from typing import Annotated

import typer

from qcwalk.cli.groups import own_help
from qcwalk.cli.output import Output
from qcwalk.cli.score import FILES, READOUT_ERROR, Labels, Model, deliver_fit


@own_help(
    backend="The device whose calibration is the first guess: fake_NAME or ibm_NAME.",
    noise="In place of --backend, the first guess: the depolarising probability of each CZ, a "
    "table of them, or noise that was learned before. Default none.",
    readout_error=READOUT_ERROR,
)
def learn(
    files: Annotated[list[Path], typer.Argument(metavar="CIRCUITS COUNTS", help=FILES)],
    model: Model,
    output: Output,
    labels: Labels = None,
) -> None:
    """Learn each coupler's faults and each qubit's readout from counts.

    Example:
        qcwalk circuit -N 3 -t 1 --steps 2 --out circuit.qasm
        echo '{"00":170,"01":58,"10":352,"11":420}' > counts.json  # Made up.
        qcwalk learn circuit.qasm counts.json --noise 0.005 --out noise.json
    """
    from qcwalk.learning.learn import learn_noise

    deliver_fit(learn_noise, files, model, labels, output)
