"""The options that say how to build circuits."""

from dataclasses import dataclass
from typing import Annotated, Any

from qcwalk.support.errors import InputError
from qcwalk.support.options import Option, Options, among, positive, whole

SYNTHESES = ("trotter", "compressed-trotter", "compressed", "state", "short", "auto")
SYNTHESES_HELP = f"The kind of circuit: {', '.join(SYNTHESES[:-1])}, or auto for the fewest CZ."
FORMULAS_HELP = (
    "The product formula: suzuki (default), blanes-moan (order 4 or 6), morales (8), "
    "omelyan (2, 4), yoshida (4, 6, 8), or weights such as 0.5,0.5."
)
DEFAULT_ERROR = 1e-3  # Of "auto", and of "short" where no prediction picks the circuit.
FORMULA = "formula"  # The tag of the options that define a Trotter formula.


def _order(name: str, value: Any) -> int:
    from qcwalk.trotter.published import checked_order

    return checked_order(value)


def _formula(name: str, value: Any) -> Any:
    from qcwalk.trotter.published import checked_formula

    return checked_formula(value)


def _infidelity(name: str, value: Any) -> float:
    from qcwalk.synthesis.compressed import checked_infidelity

    return checked_infidelity(name, value)


def _splitting(name: str, value: Any) -> Any:
    from qcwalk.trotter.splittings import checked_splitting

    return None if isinstance(value, str) and not value else checked_splitting(value)


@dataclass(frozen=True, kw_only=True)
class CircuitOptions(Options):
    """How to build circuits. `recipe_for` chooses whatever is left open."""

    synthesis: Annotated[
        str | None,
        Option(
            "word", f"{SYNTHESES_HELP} Default trotter on Aer, auto on a device.", among(SYNTHESES)
        ),
    ] = None
    steps: Annotated[
        int | None,
        Option("count", "Equal Trotter steps up to the last time.", whole(), tag=FORMULA),
    ] = None
    tolerance: Annotated[
        float | None,
        Option("number", "In place of --steps: the largest spectral error allowed.", positive),
    ] = None
    infidelity: Annotated[
        float | None,
        Option(
            "number",
            "The infidelity allowed to a short circuit for the state. It implies --synthesis "
            f"short, whose default is the least predicted error, or else {DEFAULT_ERROR:g}.",
            _infidelity,
        ),
    ] = None
    order: Annotated[
        int | None,
        Option(
            "count",
            "Trotter order: 1 or even. Default 2; with --tolerance or auto, the cheapest.",
            _order,
            tag=FORMULA,
        ),
    ] = None
    splitting: Annotated[
        Any,  # Once checked, it is text.
        Option(
            "text",
            "How the terms form the layers of a step: brickwork (default), staircase, or your "
            "layers with ; between them, such as 'XX; YY; X Y Z', or their file.",
            _splitting,
            tag=FORMULA,
        ),
    ] = None
    formula: Annotated[
        Any,  # A name, or a `ProductFormula`.
        Option(
            "text",
            f"{FORMULAS_HELP} Where a tolerance sets the steps, all takes the cheapest.",
            _formula,
            tag=FORMULA,
        ),
    ] = "suzuki"

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            if isinstance(value, str) and not value and self.declared()[name].kind == "word":
                vars(self)[name] = None
        vars(self)["formula"] = _formula("formula", self.formula)
        if not isinstance(self.formula, str):  # Weights have an order of their own.
            vars(self)["order"] = None
        super().__post_init__()
        if self.infidelity:
            vars(self)["synthesis"] = self.synthesis or "short"
            self._check_infidelity()

    def _check_infidelity(self) -> None:
        if self.tolerance:
            raise InputError(
                "infidelity and tolerance exclude each other. Give infidelity for a circuit that "
                "makes the state, or tolerance for the whole unitary."
            )
        if self.synthesis != "short":
            raise InputError(
                f"infidelity is for the synthesis short; got {self.synthesis}. Leave one out."
            )

    def inputs(self) -> dict[str, Any]:
        from qcwalk.trotter.published import stored_formula

        order = getattr(self.formula, "order", self.order)
        return super().inputs() | {"order": order, "formula": stored_formula(self.formula)}

    def of_formula(self) -> dict[str, Any]:
        """The options that were given and that define a Trotter formula."""
        return {name: value for name, value in self.given().items() if name in self.tagged(FORMULA)}

    def without_formula(self) -> "CircuitOptions":
        """The same options, for circuits that apply no Trotter formula."""
        return CircuitOptions.picked(vars(self) | dict.fromkeys(self.tagged(FORMULA)))

    def synthesis_for(self, on_device: bool) -> str:
        """The synthesis, whose default depends on where the circuits will run."""
        return self.synthesis or ("auto" if on_device else "trotter")

    def needs_search(self, on_device: bool) -> bool:
        """Whether choosing the circuits takes a search, which is slow for a long chain."""
        synthesis = self.synthesis_for(on_device)
        stepped = synthesis in ("trotter", "compressed-trotter")
        return self.steps is None and (synthesis == "auto" or (stepped and bool(self.tolerance)))
