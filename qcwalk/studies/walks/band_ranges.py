"""Bands in brief, from energies and speeds of shape (momenta, bands)."""

from collections.abc import Iterator

from qcwalk.results.result import Row
from qcwalk.support.arrays import Reals
from qcwalk.support.numbers import counted


def band_ranges(energies: Reals, speeds: Reals) -> Iterator[Row]:
    """One row for each band: how far its energy ranges, and its top speed."""
    ranges = zip(energies.min(axis=0), energies.max(axis=0), speeds.max(axis=0), strict=True)
    for band, (lowest, highest, speed) in enumerate(ranges):
        span = {"lowest_energy": lowest, "highest_energy": highest}
        yield {"quantity": "bands", "band": band, **span, "top_speed": speed}


def range_line(energies: Reals, speeds: Reals) -> str:
    """The same for all bands together, in a sentence."""
    where = "this momentum" if len(energies) == 1 else "these momenta"
    return (
        f"{counted(energies.shape[1], 'band')} at {where}: energies from {energies.min():z.6f} to "
        f"{energies.max():z.6f}, speeds up to {speeds.max():.6f}."
    )
