"""The paper's figures, drawn again."""

import math
from collections.abc import Iterator
from functools import partial

import numpy as np
from matplotlib.axes import Axes

from qcwalk.exact.modes import quasiparticle_energies
from qcwalk.models.centipede import Centipede
from qcwalk.models.cluster import Cluster
from qcwalk.models.walker import Walker
from qcwalk.plots.figures import Panel, plot
from qcwalk.plots.style import COLOURS, GREY, legend_below
from qcwalk.plots.walks import against_momentum, band_panels
from qcwalk.studies.walks.bands import bands
from qcwalk.studies.walks.paper import CHOSEN_STARTS
from qcwalk.studies.walks.profiles import profile
from qcwalk.walks.fronts import max_velocity
from qcwalk.walks.mode_bands import limiting_velocity

_MOMENTA = np.linspace(-np.pi, np.pi, 401)


def _configuration(ax: Axes) -> None:
    gaps = (0, 1, 1, 0, 1)
    sites = np.cumsum([0, *np.add(gaps, 1)])
    line = np.arange(-1, sites[-1] + 2)
    ax.plot(line, 0 * line, "o-", color=GREY, markerfacecolor="white", markersize=12, label="site")
    ax.plot(sites, 0 * sites, "o", color=COLOURS[0], markersize=12, label="fermion")
    for index, gap in enumerate(gaps):
        middle = sites[index : index + 2].mean()
        ax.text(middle, 0.15, rf"$\varepsilon_{index + 1} = {gap}$", ha="center")
    ax.set(ylim=(-1, 1), yticks=[], xlabel="site", title="Six fermions and their gap string")
    legend_below(ax)


def _quasiparticles(walkers: int, ax: Axes) -> None:
    energies = np.array([quasiparticle_energies(Centipede(walkers).chain(q)) for q in _MOMENTA])
    against_momentum(ax, _MOMENTA, energies, r"$\Lambda_k$", f"Quasiparticles, N = {walkers}")


def _one_string(gaps: str, ax: Axes) -> None:
    plot(profile(Centipede(3), 200, final=gaps), ax)


def _max_velocities(as_excess: bool, ax: Axes) -> None:
    sizes, limit = np.arange(2, 31), limiting_velocity()
    speeds = np.array([max_velocity(Centipede(int(size))) for size in sizes])
    if as_excess:
        line = (speeds[-1] - limit) * np.exp(-math.log(3) / 2 * (sizes - sizes[-1]))
        ax.semilogy(sizes, line, color=COLOURS[0], label=r"slope $-\ln 3 / 2$")
        ax.set(ylabel=r"$V^{(N)} - V^{(\infty)}$", title="Its convergence")
    else:
        ax.axhline(limit, color=COLOURS[0], label=r"$V^{(\infty)}$")
        ax.set(ylabel="$V^{(N)}$", title="Maximal velocity")
    ax.plot(
        sizes, speeds - as_excess * limit, "s", color=COLOURS[1], markersize=4, label="computed"
    )
    ax.set(xlabel="walkers $N$")
    legend_below(ax)


def _chosen_start(name: str, ax: Axes) -> None:
    plot(profile(Walker(), 100, CHOSEN_STARTS[name]), ax)
    ax.set(title=f"One walker from {name.replace('>', '⟩').replace('-', '−')}, t = 100")
    ax.set(xlim=(-230, 230), ylim=(0, 0.03))


def _further_hops(hops: tuple[float, ...], ax: Axes) -> None:
    plot(profile(Walker(hops=hops), 100), ax)


def _cluster(cluster: Cluster, time: float, ax: Axes) -> None:
    plot(profile(cluster, time), ax)


def paper_figures() -> Iterator[tuple[str, list[Panel]]]:
    """A name and the panels for each figure, in the paper's order."""
    yield "configuration", [_configuration]
    for walkers in range(2, 6):
        result = bands(Centipede(walkers), _MOMENTA)
        yield f"bands-N{walkers}", [partial(draw, result) for draw in band_panels(result).values()]
        if walkers == 3:
            yield "profiles-N3", [partial(_one_string, gaps) for gaps in ("00", "01")]
        yield f"quasiparticles-N{walkers}", [partial(_quasiparticles, walkers)]
    yield "max-velocity", [partial(_max_velocities, as_excess) for as_excess in (False, True)]
    yield "vanishing-fronts", [partial(_chosen_start, name) for name in CHOSEN_STARTS]
    hops = ((1, 0.2), (1, 0.4), (1, 0.1, 0.4))
    yield "further-hops", [partial(_further_hops, each) for each in hops]
    clusters = ((Cluster(2, 2), 50), (Cluster(2, 2, statistics="boson"), 40), (Cluster(3, 2), 120))
    yield "plane", [partial(_cluster, *each) for each in clusters]
