"""``qcwalk formulas``."""

from typing import Annotated

from qcwalk.cli import options as flags
from qcwalk.cli.groups import own_help
from qcwalk.cli.output import Output
from qcwalk.support.numbers import parse_count, parse_list
from qcwalk.synthesis.options import CircuitOptions


@own_help(plot="Draw the error against the CZ gates as a .png, .pdf or .svg.")
def formulas(
    source: flags.ChainChoice,
    output: Output,
    circuits: Annotated[CircuitOptions, ("splitting",)],
    time: Annotated[
        float | None,
        flags.number_flag("-t", "--time", help="The time. Default 4, or a ramp's last knot."),
    ] = None,
    tolerance: Annotated[
        float, flags.number_flag("--tolerance", help="The largest error allowed. Default 0.001.")
    ] = 1e-3,
    formula: Annotated[
        list[str] | None,
        flags.flag(
            "--formula",
            metavar="FORMULA",
            help="Weights such as 0.5,0.5, to rank beside the published formulas; or a name, to "
            "rank only those named. It may be repeated.",
        ),
    ] = None,
    order: Annotated[
        str | None, flags.flag("--order", metavar="LIST", help="Rank only these orders.")
    ] = None,
    measure: Annotated[
        str,
        flags.word_flag(
            "--measure", help="The measure of error, as for qcwalk trotter. Default spectral."
        ),
    ] = "spectral",
    initial: flags.Initial = None,
    observable: flags.ErrorObservable = None,
) -> None:
    """Rank product formulas by their CZ gates for a target error.

    Example:
        qcwalk formulas -N 11 -t 2 --tolerance 1e-4
    """
    output.protect(source.hamiltonian)
    from qcwalk.studies.trotter.ranking import rank_formulas

    chain = source.chain()
    ranking = rank_formulas(
        chain,
        flags.last_time(chain) if time is None else time,
        tolerance,
        formula=formula or "all",
        orders=None if order is None else parse_list("order", order, parse_count),
        measure=measure,
        initial=initial,
        observable=observable or None,
        **circuits.given(),
    )
    output.deliver(ranking, source)
