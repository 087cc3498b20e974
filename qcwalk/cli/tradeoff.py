"""``qcwalk tradeoff``."""

from typing import Annotated

from qcwalk.cli import options as flags
from qcwalk.cli.groups import own_help
from qcwalk.cli.output import Output
from qcwalk.support.defaults import DEFAULT_TIME
from qcwalk.support.numbers import parse_list, parse_number


@own_help(
    time="The t in exp(-iHt). Default 4, or a ramp's last knot.",
    initial=f"Compare circuits for this state's evolution, not the unitary. {flags.PRODUCT_STATE}",
)
def tradeoff(
    model: flags.ChainChoice,
    output: Output,
    time: flags.LastTime = DEFAULT_TIME,
    initial: flags.Initial = None,
    errors: Annotated[
        str,
        flags.flag(
            "--errors",
            metavar="LIST",
            help="Fit a short circuit within each. Default 0.1,0.01,0.001,0.0001.",
        ),
    ] = "",
) -> None:
    """CZ gates against error, for Trotter, short and exact circuits.

    Example:
        qcwalk tradeoff -N 6 -t 1 --errors 0.1,0.01 --plot tradeoff.png
    """
    output.protect(model.hamiltonian)
    chain = model.chain()

    from qcwalk.studies.short.tradeoff import ERRORS, circuit_tradeoff

    allowed = parse_list("errors", errors, parse_number) if errors else ERRORS
    result = circuit_tradeoff(chain, flags.last_time(chain, time), initial, errors=allowed)
    output.deliver(result, model)
