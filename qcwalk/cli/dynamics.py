"""``qcwalk dynamics``."""

from dataclasses import dataclass
from typing import Annotated, Any

import typer

from qcwalk.cli import options as flags
from qcwalk.cli.output import Output
from qcwalk.synthesis.options import CircuitOptions


@dataclass(frozen=True)
class Reported:
    """What is reported beside the occupations."""

    observables: Annotated[
        list[str] | None,
        flags.flag(
            "--observable",
            metavar="PAULIS",
            help="Also report a Pauli sum, such as 'Z3 Z4' or '0.5 X0 X1 - Z2', with qubits "
            "counted from 0. Repeat the flag for several.",
        ),
    ] = None
    entropy: Annotated[
        bool, flags.flag("--entropy", help="Also report the half-chain entropy, in bits.")
    ] = False
    # The name that Python and sweeps use.
    plural: Annotated[list[str] | None, typer.Option("--observables", hidden=True)] = None

    def keywords(self) -> dict[str, Any]:
        """As the keywords of the studies."""
        observables = [*(self.observables or ()), *(self.plural or ())]
        return {"observables": observables or None, "entropy": self.entropy}


def dynamics(
    model: flags.ChainChoice,
    evolution: flags.StartAndTime,
    reported: Reported,
    circuits: CircuitOptions,
    running: flags.Running,
    output: Output,
) -> None:
    """Occupations and observables over time, beside the exact ones.

    The return probability, which is that of finding the initial state again, is reported too.

    Example:
        qcwalk dynamics -N 5 -t 2 --steps 20 --noise 0.005 --shots 1000
    """
    output.protect(model.hamiltonian)
    from qcwalk.devices.settings import Settings
    from qcwalk.studies.dynamics.comparison import run_dynamics

    result = run_dynamics(
        circuits=circuits,
        settings=Settings.of(running),
        **evolution.of(model.chain()),
        **reported.keywords(),
    )
    output.deliver(result, model, running)
