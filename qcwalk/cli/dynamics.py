"""``qcwalk dynamics``."""

from qcwalk.cli import options as flags
from qcwalk.cli.output import Output
from qcwalk.synthesis.options import CircuitOptions


def dynamics(
    model: flags.ChainChoice,
    evolution: flags.Evolution,
    circuits: CircuitOptions,
    running: flags.Running,
    output: Output,
) -> None:
    """Gap occupations and return probability over time, beside the exact ones."""
    output.protect(model.hamiltonian)
    from qcwalk.execution.settings import Settings
    from qcwalk.studies.dynamics.comparison import run_dynamics

    result = run_dynamics(
        model.chain(), circuits=circuits, settings=Settings.of(running), **vars(evolution)
    )
    output.deliver(result, model, running)
