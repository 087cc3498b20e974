"""A centipede's spectrum at many momenta."""

import secrets
from collections.abc import Iterator
from dataclasses import dataclass
from inspect import signature
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from qcwalk.execution.settings import independent_seeds
from qcwalk.execution.truncation import truncation_lines
from qcwalk.models.centipede import Centipede, any_centipede
from qcwalk.studies.results import (
    Comparison,
    Result,
    Row,
    deviation_line,
    predicting,
    prediction_lines,
)
from qcwalk.studies.spectrum.comparison import compare_spectrum
from qcwalk.studies.spectrum.result import SpectrumResult
from qcwalk.support.arrays import Reals
from qcwalk.support.checks import real_array, suggestion, whole_number
from qcwalk.support.errors import InputError
from qcwalk.support.keywords import explains_keywords
from qcwalk.support.limits import MAX_SCANNED_MOMENTA, require_at_most
from qcwalk.support.progress import track
from qcwalk.synthesis.recipe import describe


@dataclass(frozen=True, kw_only=True, eq=False)
class SpectrumScan(Comparison, Result):
    """Levels in arrays of shape (len(momenta), levels), and the full `spectra` one by one.

    `truncation` is the largest among the spectra.
    """

    kind = "spectrum scan"
    momenta: Reals
    spectra: tuple[SpectrumResult, ...]
    truncation: float | None = None

    def _rows(self) -> Iterator[Row]:
        for momentum, spectrum in zip(self.momenta, self.spectra, strict=True):
            for row in spectrum.rows():
                yield {"quantity": row["quantity"], "momentum": momentum} | row

    def summary(self) -> list[str]:
        span = f"{self.exact.min():z.6f} to {self.exact.max():z.6f}"
        deviations = [deviation_line("a level", self)] if np.isfinite(self.deviation) else []
        deviations.append(f"Over these momenta, the exact levels run from {span}.")
        deviations += prediction_lines("a level", self)
        truncation = truncation_lines(self.truncation)
        circuit = [] if self.inputs["method"] == "exact" else [describe(self.spectra[0].inputs)]
        return [*deviations, *circuit, *truncation, *self.notes]


@explains_keywords
def scan_spectrum(
    centipede: Centipede, momenta: ArrayLike, *, seed: int | None = None, **options: Any
) -> SpectrumScan:
    """`compare_spectrum`, with the same `options`, at each of the momenta."""
    any_centipede(centipede)
    momenta = np.atleast_1d(real_array("momenta", momenta))
    whole_number("The number of momenta", len(momenta))
    require_at_most(len(momenta), MAX_SCANNED_MOMENTA, "momenta", "Use fewer.")
    for name in options.keys() - (known := signature(compare_spectrum).parameters):
        raise InputError(f"There is no option {name!r}.{suggestion(name, known)}")
    seed = secrets.randbits(32) if seed is None else whole_number("seed", seed, minimum=0)
    seeds = independent_seeds(seed, len(momenta))
    spectra = tuple(
        compare_spectrum(centipede.chain(momenta[index]), seed=seeds[index], **options)
        for index in track(range(len(momenta)), "Momenta")
    )
    notes = dict.fromkeys(
        note if each.complete else f"At q = {momentum:.4g}: {note}"
        for momentum, each in zip(momenta, spectra, strict=True)
        for note in each.notes
    )
    inputs = {name: value for name, value in spectra[0].inputs.items() if name != "chain"}
    cuts = [each.truncation for each in spectra if each.truncation is not None]
    scan = SpectrumScan(
        inputs={"walkers": centipede.walkers, **inputs},
        seed=seed if inputs.get("shots") else None,
        notes=tuple(notes),
        momenta=momenta,
        spectra=spectra,
        truncation=max(cuts, default=None),
        measured=np.array([each.measured for each in spectra]),
        stderr=np.array([each.stderr for each in spectra]),
        ideal=np.array([each.ideal for each in spectra]),
        exact=np.array([each.exact for each in spectra]),
    )
    if any(each.predicted is None for each in spectra):
        return scan
    means = np.array([each.predicted for each in spectra])
    return predicting(scan, means, np.array([each.predicted_stderr for each in spectra]))
