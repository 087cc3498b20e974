"""Maps, which stand in for curves that are too many to tell apart."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm, PowerNorm

from qcwalk.support.arrays import Reals

MOST_CURVES = 14
MOST_BANDS_DRAWN = 64  # Bands need no legend, so more of them stay readable.
_MOST_TICKS = (10, 18)
_BINS = 160


def _ticks(names: Sequence[str], most: int) -> tuple[range, list[str]]:
    places = range(0, len(names), -(-len(names) // most))
    return places, [names[place] for place in places]


def curves_as_map(ax: Axes, curves: Mapping[str, Mapping[Any, float]], label: str) -> None:
    """A row for each named curve and a column for each place. A missing value stays blank."""
    places = sorted({place for curve in curves.values() for place in curve})
    values = np.array([[each.get(x, np.nan) for x in places] for each in curves.values()], float)
    known = values[np.isfinite(values)]
    wide = known.size and 0 < 8 * known.min() <= known.max()
    image = ax.imshow(values, aspect="auto", interpolation="none", norm=LogNorm() if wide else None)
    ax.figure.colorbar(image, ax=ax, label=label)
    names = [f"{place:.4g}" if isinstance(place, float) else str(place) for place in places]
    ax.set_xticks(*_ticks(names, _MOST_TICKS[0]))
    ax.set_yticks(*_ticks(list(curves), _MOST_TICKS[1]))
    ax.tick_params(labelsize="small")


def density_map(ax: Axes, places: Reals, values: Reals, label: str) -> None:
    """How many columns of `values` pass through each height, at each of the rising `places`."""
    edges = np.histogram_bin_edges(values[np.isfinite(values)], _BINS)
    counts = np.transpose([np.histogram(row, edges)[0] for row in values])
    # Where all bands meet, the count would leave the rest of the map blank.
    top = max(np.percentile(counts[counts > 0], 99), 1)
    style: dict[str, Any] = {"cmap": "Blues", "norm": PowerNorm(0.5, 0, top), "rasterized": True}
    mesh = ax.pcolormesh(places, (edges[1:] + edges[:-1]) / 2, counts, **style)
    label = f"{label} in a bin of {edges[1] - edges[0]:.2g}"
    ax.figure.colorbar(mesh, ax=ax, label=label, extend="max" if top < counts.max() else "neither")
    ax.set_facecolor(mesh.cmap(0.0))
    ax.set_ylim(edges[0] - (margin := np.ptp(edges) / 25), edges[-1] + margin)
