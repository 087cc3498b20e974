"""Where a cluster starts in the plane.

The default configuration has the least moment of inertia, with the first walker at (0, 0).
"""

import os
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from qcwalk.formats.packet_text import MAX_FILE_BYTES, MAX_TERMS
from qcwalk.models.cluster import Cluster
from qcwalk.models.configurations import (
    Configuration,
    Site,
    anchored,
    exchange_sign,
    read_site,
    read_sites,
    sites_text,
)
from qcwalk.models.packet import _amplitude as checked_amplitude
from qcwalk.support.arrays import Complexes, Integers
from qcwalk.support.checks import shown
from qcwalk.support.complex_numbers import parse_complex
from qcwalk.support.errors import InputError
from qcwalk.support.files import read_text
from qcwalk.support.limits import require_at_most

# A site, the walkers' offsets from it or None, and an amplitude. The last two are unchecked.
Term = tuple[Site, Any, Any]


@dataclass(frozen=True, eq=False)
class Start:
    """Σ_k amplitudes_k |sites_k, states_k⟩, which the user gave times `norm`."""

    sites: Integers
    states: list[Configuration]
    amplitudes: Complexes
    norm: float

    @property
    def spread(self) -> int:
        """The longer side of the box around the first walker's sites."""
        return int(np.ptp(self.sites, axis=0).max())

    @property
    def notes(self) -> tuple[str, ...]:
        """What a result must say about this start."""
        note = f"The packet's amplitudes were divided by their norm, {self.norm:.10g}."
        return (note,) if abs(self.norm - 1) > 1e-9 else ()

    def mean(self, of_centre: bool) -> list[float]:
        """The mean position of the first walker, or of the centre of mass."""
        places = self.sites + of_centre * np.mean(self.states, axis=1)
        return list((np.abs(self.amplitudes) ** 2 @ places).tolist())

    def text(self) -> str:
        """As `checked_start` reads it back."""
        if self.amplitudes.tolist() == [1]:
            return sites_text(self.sites[0] + self.states[0])
        terms = zip(self.sites, self.states, self.amplitudes.tolist(), strict=True)
        return "; ".join(f"({x},{y}):{sites_text(state)}:{value}" for (x, y), state, value in terms)


def most_compact(cluster: Cluster) -> Configuration:
    """The configuration of least moment of inertia. Among equals, the one that lies along x."""

    def inertia(state: Configuration) -> list[int]:
        sites = np.array(state)
        moments = len(sites) * (sites**2).sum(axis=0) - sites.sum(axis=0) ** 2
        return [moments.sum(), moments[1], -sites.min()]

    return min(cluster._configurations(), key=inertia)


def _text_terms(text: str) -> Iterator[Term]:
    for term in filter(str.strip, re.split(r"[;\n]", re.sub(r"#.*", "", text))):
        place, *rest = term.split(":")
        if len(rest) not in (1, 2) or (site := read_sites(place, 1)) is None:
            raise InputError(
                "Each term of a packet in the plane is X,Y:AMPLITUDE or X,Y:SITES:AMPLITUDE, as "
                f"in '0,0:1; 1,0:i' or '0,0:0,0 1,0:1; 0,0:0,0 0,1:i'; got {shown(term)}."
            )
        amplitude = parse_complex("An amplitude of initial", rest.pop())
        yield site[0], rest[0] if rest else None, amplitude


def _keyed_term(key: Any, amplitude: Any) -> Term:
    if site := read_site(key):
        return site, None, amplitude
    if isinstance(key, tuple) and len(key) == 2 and (site := read_site(key[0])):
        return site, key[1], amplitude
    raise InputError(
        "Each key of initial must be a site (x, y), or (site, configuration) such as "
        f"((3, 0), ((0, 0), (1, 0))); got {shown(key)}."
    )


def _terms(initial: Any) -> Iterator[Term]:
    if isinstance(initial, os.PathLike):
        initial = read_text(initial, most_bytes=MAX_FILE_BYTES)
    if isinstance(initial, Mapping):
        return (_keyed_term(*item) for item in initial.items())
    if isinstance(initial, str) and ":" in initial:
        return _text_terms(initial)
    return iter([((0, 0), initial, 1)])


def checked_start(cluster: Cluster, initial: Any) -> Start:
    """A start from None, the walkers' sites, or a packet as a mapping, a text or a file.

    Each walker stands at its term's site plus its offset. Fermions are created in the order
    written, and terms that are the same state add up.
    """
    found: dict[tuple[Site, Configuration], complex] = {}
    usual: list[Site] = []
    for count, ((left, low), given, value) in enumerate(_terms(initial), start=1):
        require_at_most(count, MAX_TERMS, "or more terms in a packet", "Use fewer.")
        if given is None:
            offsets = usual = usual or list(most_compact(cluster))
        else:
            offsets = cluster._checked_sites("initial", given)
        key = anchored((left + x, low + y) for x, y in offsets)
        sign = 1 if cluster._bosons else exchange_sign(offsets)
        found[key] = found.get(key, 0) + sign * checked_amplitude(value)
    if not (kept := {key: value for key, value in found.items() if value}):
        raise InputError("initial must have an amplitude that is not zero.")
    largest = max(map(abs, kept.values()))  # In its units no square underflows.
    scaled = np.array([value / largest for value in kept.values()])
    length, (sites, states) = float(np.linalg.norm(scaled)), zip(*kept, strict=True)
    return Start(np.array(sites), list(states), scaled / length, largest * length)
