"""The minimal polynomial of the maximal velocity, as a result."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from qcwalk.models.catalogue import model_to_dict
from qcwalk.models.centipede import is_standard
from qcwalk.results.result import Result, Row
from qcwalk.support.errors import InputError
from qcwalk.walks.algebraic import velocity_polynomial
from qcwalk.walks.fronts import max_velocity


def polynomial_text(coefficients: Sequence[int]) -> str:
    """A polynomial in V, from its coefficients with the highest power first and positive."""
    terms = []
    for power, value in reversed(list(enumerate(reversed(coefficients)))):
        if value:
            number = "" if power and abs(value) == 1 else str(abs(value))
            variable = ("", "V", f"V^{power}")[min(power, 2)]
            terms += ["-" if value < 0 else "+", f"{number} {variable}".strip()]
    return " ".join(terms[1:])


@dataclass(frozen=True, kw_only=True, eq=False)
class VelocityPolynomial(Result):
    """The maximal `speed`, and the `coefficients` of its minimal polynomial, highest power first.

    They are text, because readers of JSON and CSV round long integers.
    """

    kind = "velocity polynomial"
    speed: float
    coefficients: tuple[str, ...]

    def _rows(self) -> Iterator[Row]:
        for place, value in enumerate(self.coefficients, start=1):
            power = len(self.coefficients) - place
            yield {"quantity": "minimal polynomial", "power": power, "coefficient": value}

    def _table(self) -> Iterator[Row]:
        """A table would cut long coefficients, and the summary has them whole."""
        yield {
            "quantity": "maximal velocity",
            "speed": self.speed,
            "degree": len(self.coefficients) - 1,
        }

    def summary(self) -> list[str]:
        name = f"V^({self._asked.model['walkers']}) = {self.speed:.12g}"
        text = polynomial_text([int(each) for each in self.coefficients])
        return [f"{name} is the largest root of its minimal polynomial:", text, *self.notes]


def report_polynomial(model: Any) -> VelocityPolynomial:
    """`velocity_polynomial`, as a result that the command line can print and store."""
    if not is_standard(model):
        raise InputError(
            "The minimal polynomial is known only for the standard centipede: fermions on a line, "
            "one or two sites apart. Give only the number of walkers."
        )
    coefficients = tuple(map(str, velocity_polynomial(model.walkers)))
    return VelocityPolynomial(
        inputs={"model": model_to_dict(model)}, speed=max_velocity(model), coefficients=coefficients
    )
