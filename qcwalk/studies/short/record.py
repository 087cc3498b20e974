"""What a plan or a result keeps of its short circuits."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from qcwalk.results.inputs import Inputs
from qcwalk.results.result import Row
from qcwalk.support.arrays import Numbers, Reals
from qcwalk.support.brief import field_names
from qcwalk.synthesis.recipe import Recipe


@dataclass(frozen=True, kw_only=True, eq=False)
class ShortCircuits:
    """One entry for each time or level. In spectroscopy, the times of one probe after another.

    `error` is each circuit's true error in the `measure`, and `methods` say whether it is "fitted",
    "trotter" or "exact". `answers` has a row of the study's ideal values for each.

    `allowed` is the error that was promised. It is None if a prediction picked the circuits. Then
    `predicted_error` is theirs under the noise, and the `exact_` fields are the exact circuits'.
    """

    measure: str
    allowed: float | None
    methods: tuple[str, ...]
    cz_count: Numbers
    error: Reals
    answers: Reals
    predicted_error: Reals | None = None
    exact_cz_count: Numbers | None = None
    exact_predicted_error: Reals | None = None

    __repr__ = field_names

    def rows(self, labels: Iterable[Row]) -> Iterator[Row]:
        """One row for each circuit, beginning with its labels."""
        names = ("cz_count", "error", "predicted_error", "exact_cz_count", "exact_predicted_error")
        columns = {name: values for name in names if (values := getattr(self, name)) is not None}
        for index, label in enumerate(labels):
            own = {name: values[index].item() for name, values in columns.items()}
            yield {"quantity": "short circuits", **label, "built": self.methods[index], **own}

    def summary(self) -> list[str]:
        """What was picked, and why."""
        fewest, most = self.cz_count.min(), self.cz_count.max()
        span = f"{most:,}" if fewest == most else f"{fewest:,} to {most:,}"
        name = measure_name(self.measure)
        cost = f"Short circuits: {span} CZ, with a true {name} of at most {self.error.max():.2g}"
        if self.allowed is not None:
            return [f"{cost} ({self.allowed:g} is allowed)."]
        assert self.predicted_error is not None and self.exact_predicted_error is not None
        assert self.exact_cz_count is not None
        last = len(self.error) - 1 - int(np.argmax(self.cz_count[::-1]))
        picked = f"The largest is predicted to be off by {self.predicted_error[last]:.2g}"
        compared = (
            f"the exact circuit, of {self.exact_cz_count[last]:,} CZ, by "
            f"{self.exact_predicted_error[last]:.2g}"
        )
        if self.methods[last] == "exact":
            outcome = f"{picked}: it is the exact circuit, which beats every fit that was tried"
        else:
            outcome = f"{picked}, and {compared}"
        return [
            f"{cost}.",
            "Each has the depth with the least predicted error under the noise (root mean square, "
            f"over the occupations and what else is measured). {outcome}.",
        ]


def circuit_labels(inputs: dict[str, Any]) -> list[Row]:
    """What tells apart the short circuits of a study: a level, or a time and perhaps a probe."""
    if (asked := Inputs.read(inputs)).levels:
        return [{"index": level} for level in asked.levels]
    times = Recipe.from_inputs(asked.evolution(), inputs).times.tolist()
    probes = [{"index": probe} for probe in range(asked.probes)] or [{}]
    return [probe | {"time": time} for probe in probes for time in times]


def measure_name(measure: str) -> str:
    """A circuit's measure of error, as a noun."""
    return measure if measure == "infidelity" else f"{measure} error"
