"""Chains that many tests share."""

import numpy as np
from hypothesis import strategies

from qcwalk import Centipede, Chain
from tests.oracles import MOMENTA


def random_chain(length, seed):
    rng = np.random.default_rng(seed)
    sizes = {"xx": length - 1, "yy": length - 1, "z": length, "head": 2, "tail": 2}
    couplings = {name: rng.normal(size=size) for name, size in sizes.items()}
    return Chain(length, **couplings, constant=rng.normal())


def twisted_chain(length, seed):
    """A random chain that has XY and YX bonds too."""
    rng, chain = np.random.default_rng(seed + 1000), random_chain(length, seed)
    kept = {name: getattr(chain, name) for name in ("xx", "yy", "z", "head", "tail", "constant")}
    return Chain(length, **kept, xy=rng.normal(size=length - 1), yx=rng.normal(size=length - 1))


def centipedes(*sizes):
    return [Centipede(size).chain(momentum) for size in sizes for momentum in MOMENTA]


AWKWARD = [
    Chain(3),
    Chain(1, z=0.4),
    Chain(4, z=[0.3, 0, -1, 0.3], constant=2),
    Chain(4, xx=1),
    Chain(4, xx=1, z=0.5),
    Chain(5, xx=1, yy=0.3, z=0.5),
    Chain(4, xx=0.5, yy=-0.5, head=(0, 1)),
    Chain(4, xx=[1, 0, 1], yy=[1, 0, 0], head=(1, 0), tail=(0, -1)),
    Chain(3, xx=1, yy=1, head=(1, 1), tail=(1, -1)),
]
VARIED = [*centipedes(2, 3, 4, 5), *AWKWARD, *(random_chain(n, n) for n in range(1, 7))]
VARIED += [
    twisted_chain(2, 0),
    twisted_chain(4, 1),
    Chain(3, xx=1, yy=1, xy=0.3, yx=-0.3, head=(0, 1)),
]


def name_of(value):
    """A short test id for a chain."""
    if not isinstance(value, Chain):
        return None
    return f"L{value.num_qubits}" + ("" if value.momentum is None else f"-q{value.momentum:.2f}")


@strategies.composite
def any_chains(draw, longest=5):
    """Chains whose couplings are often zero or equal, where degeneracies live."""
    length = draw(strategies.integers(1, longest))
    value = strategies.sampled_from([0.0, 0.5, 1.0, -1.0]) | strategies.integers(-200, 200).map(
        lambda n: n / 97
    )
    sizes = {"xx": length - 1, "yy": length - 1, "z": length, "head": 2, "tail": 2}
    couplings = {
        name: draw(strategies.lists(value, min_size=size, max_size=size))
        for name, size in sizes.items()
    }
    return Chain(length, **couplings, constant=draw(value))
