"""``qcwalk dynamics``."""

from qcwalk.cli import options as flags
from qcwalk.cli.output import Output


def dynamics(
    model: flags.ChainChoice,
    evolution: flags.Evolution,
    formula: flags.Formula,
    sampling: flags.Sampling,
    output: Output,
    simulator: flags.Simulator = None,
    max_bond_dimension: flags.BondDimension = None,
) -> None:
    """Gap occupations and return probability over time, beside the exact ones."""
    output.protect(model.hamiltonian)
    from qcwalk.studies.dynamics.comparison import compare_dynamics

    options = vars(evolution) | vars(formula) | sampling.options()
    result = compare_dynamics(
        model.chain(), simulator=simulator, max_bond_dimension=max_bond_dimension, **options
    )
    output.deliver(result, model, sampling)
