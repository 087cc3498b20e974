"""``qcwalk spectrum``."""

from dataclasses import replace
from typing import Annotated

from qcwalk.cli import options as flags
from qcwalk.cli.groups import own_help
from qcwalk.cli.output import Output
from qcwalk.support.errors import InputError


@own_help(
    synthesis=f"For spectroscopy: {flags.SYNTHESES} Default trotter on Aer, auto on a device.",
    tolerance="For spectroscopy, in place of --steps: the largest spectral error allowed.",
    steps="Equal Trotter steps up to the last time. The method unitary takes one of them.",
)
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
    simulator: flags.Simulator = None,
    max_bond_dimension: flags.BondDimension = None,
) -> None:
    """Energy levels from circuits, beside the exact ones."""
    output.protect(model.hamiltonian)
    from qcwalk.models.centipede import Centipede
    from qcwalk.studies.spectrum.comparison import compare_spectrum
    from qcwalk.studies.spectrum.scan import scan_spectrum

    options = spectral.options() | vars(formula) | sampling.options()
    options |= {"simulator": simulator, "max_bond_dimension": max_bond_dimension}
    if scan is None:
        output.deliver(compare_spectrum(model.chain(), **options), model, sampling)
    elif model.momentum is not None or model.hamiltonian is not None:
        raise InputError("--scan runs over a centipede's momenta. Leave out -q and --hamiltonian.")
    else:
        centipede = Centipede(model.chain().num_modes)
        momenta = flags.momentum_grid("--scan", scan)
        result = scan_spectrum(centipede, momenta, **options)
        output.deliver(replace(result, inputs=result.inputs | {"momentum": momenta}), sampling)
