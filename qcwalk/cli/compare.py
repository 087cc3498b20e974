"""``qcwalk compare``."""

from dataclasses import replace

from qcwalk.cli import options as flags
from qcwalk.cli.groups import own_help
from qcwalk.cli.output import Output
from qcwalk.synthesis.options import SYNTHESES_HELP, CircuitOptions


@own_help(synthesis=f"{SYNTHESES_HELP} Default trotter.")
def compare(
    model: flags.ChainChoice,
    evolution: flags.StartAndTime,
    circuits: CircuitOptions,
    sampling: flags.Sampling,
    output: Output,
) -> None:
    """Spectrum and dynamics from Aer, beside the exact ones.

    The spectrum comes from the unitary of one short Trotter step. The time, the circuits and the
    backend apply to the dynamics.

    Example:
        qcwalk compare -N 5 -q pi/4 --plot compare.png
    """
    output.protect(model.hamiltonian)
    chain = model.chain()

    from qcwalk.devices.settings import Settings
    from qcwalk.studies.compare import CompareResult
    from qcwalk.studies.dynamics.comparison import run_dynamics
    from qcwalk.studies.spectrum.comparison import compare_spectrum
    from qcwalk.studies.spectrum.eigenphases import MAX_QUBITS
    from qcwalk.support.limits import require_at_most

    remedy = "For more, run 'qcwalk dynamics' and 'qcwalk spectrum --method exact --lowest 10'."
    require_at_most(chain.num_qubits, MAX_QUBITS, "qubits for the spectrum on Aer", remedy)
    circuits = replace(circuits, synthesis=circuits.synthesis or "trotter")
    dynamics = run_dynamics(
        circuits=circuits, settings=Settings.of(sampling), **evolution.of(chain)
    )
    spectrum = compare_spectrum(chain, **replace(circuits, steps=None).of_formula())
    both = CompareResult(
        inputs=dynamics.inputs, seed=dynamics.seed, spectrum=spectrum, dynamics=dynamics
    )
    output.deliver(both, model, sampling)
