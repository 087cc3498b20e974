"""A centipede's spectrum at many momenta."""

import secrets
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from inspect import signature
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from qcwalk.devices.settings import independent_seeds
from qcwalk.devices.truncation import truncation_lines
from qcwalk.models.centipede import Centipede, any_centipede
from qcwalk.results.result import (
    Comparison,
    Result,
    Row,
    predicting,
    prediction_lines,
)
from qcwalk.studies.spectrum.comparison import compare_spectrum
from qcwalk.studies.spectrum.result import SpectrumResult, measured_deviation
from qcwalk.support.arrays import Reals
from qcwalk.support.checks import real_array, suggestion, whole_number
from qcwalk.support.errors import InputError
from qcwalk.support.keywords import documented_like, explains_keywords
from qcwalk.support.limits import MAX_SCANNED_MOMENTA, require_at_most
from qcwalk.support.progress import track
from qcwalk.synthesis.recipe import describe


@dataclass(frozen=True, kw_only=True, eq=False)
class SpectrumScan(Comparison, Result):
    """A centipede's levels at many momenta, as `scan_spectrum` returns them.

    It is a `Comparison` with arrays of shape (len(momenta), levels).

    Attributes:
        momenta: The momenta, in radians.
        spectra: The full `SpectrumResult` at each.
        truncation: The largest among the spectra. It is None unless a matrix product state ran.

    Example:
        >>> scan = qw.scan_spectrum(qw.Centipede(3), [0, 0.5, 1], method="exact")
        >>> scan.exact.shape, len(scan.spectra)
        ((3, 4), 3)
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
        deviations = measured_deviation("level", self, self._asked.error_name)
        missing = sum(not each.complete for each in self.spectra)
        if missing and self._asked.method != "exact":
            deviations.append(f"No levels were measured at {self._share(missing)}.")
        deviations.append(f"Over these momenta, the exact levels listed run from {span}.")
        deviations += prediction_lines("a level", self)
        truncation = truncation_lines(self.truncation)
        return [*deviations, *self._circuits(), *truncation, *self.notes]

    def _share(self, count: int) -> str:
        return f"{count:,} of {len(self.momenta):,} momenta"

    def _circuits(self) -> list[str]:
        """A tolerance can choose other circuits at each momentum."""
        if self._asked.method == "exact":
            return []
        kinds = Counter(describe(each.inputs) for each in self.spectra)
        if len(kinds) == 1:
            return [*kinds]
        return [f"At {self._share(count)}: {kind}" for kind, count in kinds.items()]


@explains_keywords
@documented_like(compare_spectrum)
def scan_spectrum(
    centipede: Centipede, momenta: ArrayLike, *, seed: int | None = None, **options: Any
) -> SpectrumScan:
    """Run `compare_spectrum` on a centipede's chain at each of several momenta.

    Args:
        centipede: The standard centipede, ``Centipede(N)``.
        momenta: One momentum in radians, or a list of them.
        seed: Each momentum's shots get their own seed from it. By default a fresh one is drawn.
        **options: Those below, which are the same at every momentum.

    Keyword Args:
        method, lowest, levels, time, samples, probes, synthesis, steps, tolerance, infidelity,
            order, splitting, formula, shots, backend, noise, simulator, max_bond_dimension,
            readout_error: As in `compare_spectrum`.

    Returns:
        The levels, in arrays of shape (len(momenta), levels).

    Raises:
        InputError: If the centipede is not the standard one, or the method has no use for an
            option.
        LimitError: If the circuits are too large for the simulator or for this machine's memory.

    Example:
        >>> qw.scan_spectrum(qw.Centipede(3), [0, 0.7], lowest=1).measured.round(2)
        array([[-1.56],
               [-1.82]])
    """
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
        note if all(note in other.notes for other in spectra) else f"At q = {momentum:.10g}: {note}"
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
