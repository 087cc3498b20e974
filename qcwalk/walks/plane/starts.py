"""Where a cluster starts in the plane."""

import numbers
from collections.abc import Mapping
from typing import Any

import numpy as np

from qcwalk.models.cluster import Cluster
from qcwalk.models.configurations import (
    Configuration,
    Site,
    anchored,
    exchange_sign,
    read_site,
)
from qcwalk.support.checks import shown
from qcwalk.support.errors import InputError

# The amplitude of each (first walker's site, configuration).
Start = dict[tuple[Site, Configuration], complex]


def most_compact(cluster: Cluster) -> Configuration:
    """The configuration of least moment of inertia. Among equals, the one that lies along x."""

    def inertia(state: Configuration) -> list[int]:
        sites = np.array(state)
        moments = len(sites) * (sites**2).sum(axis=0) - sites.sum(axis=0) ** 2
        return [moments.sum(), moments[1], -sites.min()]

    return min(cluster._configurations(), key=inertia)


def _amplitude(value: Any) -> complex:
    if isinstance(value, numbers.Complex) and not isinstance(value, bool) and abs(value) <= 1e50:
        return complex(value)
    raise InputError(f"An amplitude in initial must be a finite number; got {shown(value)}.")


def checked_start(cluster: Cluster, initial: Any) -> Start:
    """A normalised start from None, the walkers' sites, or a mapping to amplitudes.

    Its keys are a site, or (site, configuration): each walker then stands at the site plus its
    entry. Fermions are created in the order written.
    """
    terms = initial.items() if isinstance(initial, Mapping) else [(((0, 0), initial), 1)]
    start: Start = {}
    usual = None
    for key, value in terms:
        if (site := read_site(key)) is not None:
            given = None
        elif isinstance(key, tuple) and len(key) == 2 and (site := read_site(key[0])) is not None:
            given = key[1]
        else:
            raise InputError(
                "A key of initial must be a site (x, y), or (site, configuration) such as "
                f"((3, 0), '0,0 1,0'); got {shown(key)}."
            )
        if given is None:
            sites = list(usual := usual or most_compact(cluster))
        else:
            sites = cluster._checked_sites("initial", given)
        first, state = anchored([(site[0] + x, site[1] + y) for x, y in sites])
        sign = 1 if cluster._bosons else exchange_sign(sites)
        start[first, state] = start.get((first, state), 0) + sign * _amplitude(value)
    largest = max(map(abs, start.values()), default=0)
    if not largest:
        raise InputError("initial has no amplitude but zero. Give one that is not.")
    norm = float(np.linalg.norm([value / largest for value in start.values()]))
    return {key: value / largest / norm for key, value in start.items() if value}
