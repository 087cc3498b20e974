"""The one reader of the plain dictionary in which a result stores its inputs."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Any

from qcwalk.models.ramp import Evolving
from qcwalk.models.ramp_file import evolving_from_dict

_SCANNABLE = ("chain", "time", "steps")


@dataclass(frozen=True)
class Inputs:
    """What a study was asked. An input that a result lacks, as an old one may, has its default.

    `chain`, `model`, `initial`, `observables` and `noise` are in their stored forms. An input with
    a value for each point of a scan is named in `scanned`, and has its first value here.
    """

    chain: dict[str, Any] = field(default_factory=dict)
    model: dict[str, Any] = field(default_factory=dict)
    walkers: int = 0
    time: float = math.nan
    initial: Any = None
    final: str | None = None
    coordinate: str = "leftmost"
    origin: Any = 0
    observables: list[Any] = field(default_factory=list)
    method: str | None = None
    lowest: int | None = None
    levels: list[int] = field(default_factory=list)
    circuit: str | None = None
    probes: int = 0
    synthesis: str | None = None
    steps: int | None = None
    step: float | None = None
    orders: list[int] = field(default_factory=list)
    splitting: str = "brickwork"
    formula: Any = None
    measure: str = "spectral"
    gap: int | None = None
    tolerance: float = math.nan
    errors: list[float] = field(default_factory=list)
    backend: str | None = None
    simulator: str | None = None
    shots: int | None = None
    noise: dict[str, Any] | None = None
    # Of a sweep.
    store: str | None = None
    points: int | None = None
    axes: dict[str, list[Any]] = field(default_factory=dict)
    scanned: tuple[str, ...] = ()

    @classmethod
    def read(cls, stored: Mapping[str, Any]) -> "Inputs":
        """The inputs in a result's dictionary, or in a row of a sweep."""
        names = (each.name for each in fields(cls))
        known = {name: stored[name] for name in names if stored.get(name) is not None}
        first = {name: known[name][0] for name in _SCANNABLE if isinstance(known.get(name), list)}
        return cls(**known | first, scanned=tuple(first))

    def evolution(self) -> Evolving:
        """The chain or the ramp itself."""
        return evolving_from_dict(self.chain)

    @property
    def error_name(self) -> str:
        """What to call ideal − exact."""
        no_formula = self.synthesis in ("compressed", "state") and not self.steps
        no_formula |= "cycle" in self.chain
        return "circuit error" if no_formula or self.synthesis == "short" else "Trotter error"

    @property
    def site_numbering(self) -> tuple[str, int]:
        """What a site of the chain is called, and the number of the first."""
        return ("gap", 1) if "walkers" in self.chain else ("qubit", 0)

    def site_labels(self, count: int) -> list[dict[str, int]]:
        """What names each of the chain's sites in a row."""
        name, first = self.site_numbering
        return [{name: first + site} for site in range(count)]
