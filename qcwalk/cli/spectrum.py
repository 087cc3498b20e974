"""``qcwalk spectrum``."""

from dataclasses import replace
from typing import Annotated

from qcwalk.cli import options as flags
from qcwalk.cli.groups import own_help
from qcwalk.cli.output import Output
from qcwalk.studies.spectrum.options import LevelOptions
from qcwalk.support.errors import InputError
from qcwalk.synthesis.options import SYNTHESES_HELP, CircuitOptions


@own_help(
    synthesis=f"For spectroscopy. {SYNTHESES_HELP} Default trotter on Aer, auto on a device.",
    tolerance="For spectroscopy, in place of --steps: the largest spectral error allowed.",
    steps="Equal Trotter steps up to the last time. The method unitary takes one of them.",
)
def spectrum(
    model: flags.ChainChoice,
    wanted: LevelOptions,
    circuits: CircuitOptions,
    running: flags.Running,
    output: Output,
    scan: Annotated[
        int | None,
        flags.count_flag("--scan", help="This many momenta from -pi to pi, in place of -q."),
    ] = None,
) -> None:
    """Energy levels from circuits, beside the exact ones.

    Example:
        qcwalk spectrum -N 4 -q pi/4 --plot levels.png
    """
    output.protect(model.hamiltonian)
    from qcwalk.models.centipede import Centipede
    from qcwalk.studies.spectrum.comparison import compare_spectrum
    from qcwalk.studies.spectrum.scan import scan_spectrum

    options = wanted.given() | circuits.given() | running.given()
    if scan is None:
        output.deliver(compare_spectrum(model.chain(), **options), model, running)
    elif model.momentum is not None or model.hamiltonian is not None:
        raise InputError("--scan runs over a centipede's momenta. Leave out -q and --hamiltonian.")
    else:
        centipede = Centipede(model.chain().num_modes)
        momenta = flags.momentum_grid("--scan", scan)
        result = scan_spectrum(centipede, momenta, **options)
        output.deliver(replace(result, inputs=result.inputs | {"momentum": momenta}), running)
