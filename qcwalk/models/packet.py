"""Wave packets: starts that are superpositions over sites and gap strings."""

import numbers
import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from qcwalk.formats.packet_text import (
    MAX_TERMS,
    Term,
    file_terms,
    is_packet_text,
    is_stored,
    stored_terms,
    text_terms,
)
from qcwalk.models.cell import Gaps, Model, gaps_text
from qcwalk.support.arrays import Complexes, Integers
from qcwalk.support.checks import real_number, shown
from qcwalk.support.errors import InputError
from qcwalk.support.limits import require_at_most, require_up_to

MAX_SITE = 1_000_000_000
_UNIT_NORM = 1e-9


@dataclass(frozen=True)
class Packet:
    """Σ_k given_k |sites_k, gaps_k⟩, divided by its norm. A site is the leftmost walker's."""

    sites: tuple[int, ...]
    gaps: tuple[Gaps, ...]
    given: tuple[complex, ...]

    @property
    def is_plain(self) -> bool:
        """Whether this is just a gap string on site 0."""
        return self.sites == (0,) and self.given == (1,)

    @cached_property
    def _scaled(self) -> tuple[float, Complexes]:
        """The largest part of an amplitude, and all in its units: no square then underflows."""
        parts = np.array(self.given, complex).view(float)
        largest = float(np.abs(parts).max())
        return largest, (parts / largest).view(complex)

    @cached_property
    def amplitudes(self) -> Complexes:
        """The amplitudes, with norm 1."""
        return self._scaled[1] / np.linalg.norm(self._scaled[1])

    @property
    def notes(self) -> tuple[str, ...]:
        """What a result must say about this start."""
        norm = self._scaled[0] * np.linalg.norm(self._scaled[1])
        note = f"The packet's amplitudes were divided by their norm, {norm:.10g}."
        return (note,) if abs(norm - 1) > _UNIT_NORM else ()

    @cached_property
    def strings(self) -> list[Gaps]:
        """The distinct gap strings, sorted."""
        return sorted(set(self.gaps))

    @cached_property
    def columns(self) -> Integers:
        """The place of each term's gaps in `strings`."""
        places = {gaps: place for place, gaps in enumerate(self.strings)}
        return np.array([places[gaps] for gaps in self.gaps])

    @cached_property
    def middle(self) -> int:
        """The site halfway between the outermost ones."""
        return (min(self.sites) + max(self.sites)) // 2

    def waves(self, count: int) -> Complexes:
        """ψ̂ at the momenta 2πk / count, with sites counted from `middle`: (count, strings)."""
        ring = np.zeros((count, len(self.strings)), complex)
        places = np.subtract(self.sites, self.middle) % count
        np.add.at(ring, (places, self.columns), self.amplitudes)
        return np.fft.fft(ring, axis=0)

    def stored(self) -> str | dict[str, list[Any]]:
        """As plain JSON values, which `checked_packet` reads back."""
        if self.is_plain:
            return gaps_text(self.gaps[0])
        return {
            "sites": list(self.sites),
            "gaps": [gaps_text(each) for each in self.gaps],
            "real": [each.real for each in self.given],
            "imag": [each.imag for each in self.given],
        }


def _site(value: Any) -> int:
    if not real_number("A site of initial", value).is_integer():
        raise InputError(f"A site of initial must be a whole number; got {shown(value)}.")
    require_up_to("The size of a site", value, MAX_SITE, "Move the packet nearer to 0.")
    return int(value)


def _amplitude(value: Any) -> complex:
    value = value.item() if isinstance(value, np.ndarray) and value.ndim == 0 else value
    if isinstance(value, bool) or not isinstance(value, numbers.Complex):
        raise InputError(f"An amplitude of initial must be a number; got {shown(value)}.")
    real, imag = (real_number("Each part of an amplitude", x) for x in (value.real, value.imag))
    return complex(real, imag)


def _keyed_term(key: Any, amplitude: Any, has_gaps: bool) -> Term:
    if isinstance(key, tuple) and len(key) == 2:
        return key[0], key[1], amplitude
    if isinstance(key, str) and has_gaps:
        return 0, key, amplitude
    if isinstance(key, numbers.Real):
        return key, None, amplitude
    form = "(site, gaps)" if has_gaps else "a site, as a whole number"
    raise InputError(f"Each key of initial must be {form}; got {shown(key)}.")


def _terms(initial: Any, has_gaps: bool) -> Iterable[Term]:
    if isinstance(initial, os.PathLike):
        return file_terms(initial, has_gaps)
    if isinstance(initial, str) and is_packet_text(initial):
        return text_terms(initial, has_gaps)
    if is_stored(initial):
        return stored_terms(initial)
    if isinstance(initial, Mapping):
        return (_keyed_term(*item, has_gaps) for item in initial.items())
    return [(0, initial, 1)]


def checked_packet(model: Model, initial: Any) -> Packet:
    """A start from a gap string, a mapping, a packet's text or file, or `Packet.stored`."""
    found: dict[tuple[int, Gaps], complex] = {}
    for site, gaps, amplitude in _terms(initial, model.walkers > 1):
        key = _site(site), model._checked_gaps("initial", gaps)
        if key in found:
            beside = f" with the gaps {shown(gaps_text(key[1]))}" if key[1] else ""
            raise InputError(f"initial has site {key[0]}{beside} twice. Keep one.")
        found[key] = _amplitude(amplitude)
        require_at_most(len(found), MAX_TERMS, "or more terms in a packet", "Use fewer.")
    kept = [(*key, found[key]) for key in sorted(found) if found[key]]
    if not kept:
        raise InputError("initial must have an amplitude that is not zero.")
    return Packet(*zip(*kept, strict=True))
