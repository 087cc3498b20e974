"""``qcwalk compare``."""

from typing import Any

from qcwalk.cli import options as flags
from qcwalk.cli.groups import own_help
from qcwalk.cli.output import Output


@own_help(synthesis=f"{flags.SYNTHESES} Default trotter.")
def compare(
    model: flags.ChainChoice,
    evolution: flags.Evolution,
    formula: flags.Formula,
    sampling: flags.Sampling,
    output: Output,
) -> None:
    """Spectrum and dynamics from Aer, beside the exact ones.

    The spectrum comes from the unitary of one short Trotter step. The time, the circuits and the
    backend apply to the dynamics.
    """
    output.protect(model.hamiltonian)
    chain = model.chain()

    from qcwalk.studies.compare import CompareResult
    from qcwalk.studies.dynamics.comparison import compare_dynamics
    from qcwalk.studies.spectrum.comparison import compare_spectrum
    from qcwalk.studies.spectrum.eigenphases import MAX_QUBITS
    from qcwalk.support.limits import require_at_most

    remedy = "For more, run 'qcwalk dynamics' and 'qcwalk spectrum --method exact --lowest 10'."
    require_at_most(chain.num_qubits, MAX_QUBITS, "qubits for the spectrum on Aer", remedy)
    circuits: dict[str, Any] = vars(formula) | {"synthesis": formula.synthesis or "trotter"}
    dynamics = compare_dynamics(chain, **vars(evolution), **circuits, **sampling.options())
    spectrum = compare_spectrum(chain, order=formula.order, splitting=formula.splitting)
    both = CompareResult(
        inputs=dynamics.inputs, seed=dynamics.seed, spectrum=spectrum, dynamics=dynamics
    )
    output.deliver(both, model, sampling)
