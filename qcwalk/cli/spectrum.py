"""``qcwalk spectrum``."""

from typing import Annotated

from qcwalk.cli import options as flags
from qcwalk.cli.output import Output
from qcwalk.support.errors import InputError


def spectrum(
    model: flags.ChainChoice,
    spectral: flags.Spectral,
    formula: flags.Formula,
    sampling: flags.Sampling,
    output: Output,
    scan: Annotated[
        int | None,
        flags.count_flag("--scan", help="This many momenta from -pi to pi, in place of -q."),
    ] = None,
) -> None:
    """Energy levels from circuits, beside the exact ones."""
    from qcwalk.models.centipede import Centipede
    from qcwalk.studies.spectrum.comparison import compare_spectrum
    from qcwalk.studies.spectrum.scan import scan_spectrum

    options = spectral.options() | vars(formula) | sampling.options()
    if scan is None:
        output.deliver(compare_spectrum(model.chain(), **options))
    elif model.momentum is not None or model.hamiltonian is not None:
        raise InputError("--scan runs over a centipede's momenta. Leave out -q and --hamiltonian.")
    else:
        centipede = Centipede(model.chain().num_modes)
        output.deliver(scan_spectrum(centipede, flags.momentum_grid("--scan", scan), **options))
