"""``qcwalk circuit``."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

from qcwalk.cli import options as flags
from qcwalk.cli.groups import own_help
from qcwalk.cli.output import Output, say
from qcwalk.support.defaults import DEFAULT_TIME
from qcwalk.support.errors import InputError
from qcwalk.support.files import check_writable
from qcwalk.support.protected import require_safe_outputs
from qcwalk.synthesis.options import DEFAULT_ERROR, SYNTHESES_HELP, CircuitOptions

_MOST_GATES_DRAWN = 400
_TURNED_NOTE = (
    "The circuit is in the turned basis, XX + Z. For the basis of the Hamiltonian's file, "
    "put a Hadamard on every qubit before it and after it."
)


@own_help(
    synthesis=f"{SYNTHESES_HELP} Default trotter.",
    time="The t in exp(-iHt). Default 4, or a ramp's last knot.",
    steps="Equal Trotter steps.",
    infidelity="The infidelity allowed to a short circuit for the state. It implies --synthesis "
    f"short, whose default is {DEFAULT_ERROR:g}: of this with --initial, or else of --tolerance.",
)
def circuit(
    model: flags.ChainChoice,
    circuits: CircuitOptions,
    time: flags.LastTime = DEFAULT_TIME,
    initial: Annotated[
        str | None,
        flags.flag("--initial", metavar="STATE", help=f"Prepare this first. {flags.PRODUCT_STATE}"),
    ] = None,
    out: Annotated[
        Path | None,
        flags.flag(
            "--out", metavar="FILE", help="Write the circuit to this .qasm, .qasm3 or .qpy file."
        ),
    ] = None,
    file_type: Annotated[
        str | None,
        flags.word_flag("--format", help="Of the file: qasm2, qasm3 or qpy. Default by its name."),
    ] = None,
    as_json: flags.Json = False,
    as_csv: flags.Csv = False,
    plot: flags.Plot = None,
) -> None:
    """Draw a circuit for exp(-iHt), count its gates, and save it.

    With --hadamard, the circuit is in the turned basis, and its metadata says so under
    hadamard_basis.

    Example:
        qcwalk circuit -N 4 -t 1 --steps 2 --out circuit.qasm
    """
    output = Output(as_json, as_csv)
    require_safe_outputs((out, plot), [model.hamiltonian])
    chain = model.chain()
    time = flags.last_time(chain, time)

    from qcwalk.exact.state import initial_state
    from qcwalk.formats.circuit_files import file_format, save_circuit
    from qcwalk.plots.figures import figure_format, save_circuit_figure
    from qcwalk.studies.circuit_report import report_circuit
    from qcwalk.support.limits import require_at_most
    from qcwalk.synthesis.choice import recipe_for

    if out:
        check_writable(out)
        file_format(out, file_type)
    elif file_type:
        raise InputError("--format says how to write the file of --out. Give --out too.")
    if plot:
        figure_format(plot)
    start = initial_state(initial, chain.num_qubits)
    if circuits.synthesis == "short" and not (circuits.infidelity or circuits.tolerance):
        name = "tolerance" if initial is None else "infidelity"
        circuits = CircuitOptions.picked(vars(circuits) | {name: DEFAULT_ERROR})
    recipe = recipe_for(chain, time, circuits, start=None if initial is None else start, samples=1)
    built = recipe.whole_circuit(start)
    if model.hadamard:
        built.metadata = built.metadata | {"hadamard_basis": True}
    if plot:
        smaller = "a shorter chain"
        if recipe.can_chain() and recipe.steps != 1:
            smaller = "fewer steps" if circuits.tolerance is None else "a larger tolerance"
        remedy = f"Use {smaller}, or leave out --plot."
        require_at_most(len(built), _MOST_GATES_DRAWN, "gates in a figure", remedy)
        save_circuit_figure(built, plot)
    if out:
        save_circuit(built, out, format=file_type)
    of_state = circuits.synthesis == "state" or circuits.infidelity or initial
    report = report_circuit(built, recipe, start if of_state else None)
    output.deliver(replace(report, notes=(_TURNED_NOTE,) * model.hadamard), model)
    if not (as_json or as_csv):
        if len(built) <= _MOST_GATES_DRAWN:
            say("\n".join(["", *built.draw("text", fold=100).lines()]))
        else:
            say(f"\nThe circuit is too long to draw: it has over {_MOST_GATES_DRAWN} gates.")
