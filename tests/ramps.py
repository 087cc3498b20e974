"""Dense evolutions of ramps, from the knots' matrices alone."""

from itertools import pairwise

import numpy as np
from scipy.integrate import solve_ivp
from scipy.linalg import expm

from qcwalk import Ramp
from tests import oracles
from tests.chains import random_chain, twisted_chain

KNOTS = [-0.4, 0.5, 1.3]


def random_ramp(length, seed, twisted=True):
    draw = twisted_chain if twisted else random_chain
    return Ramp(KNOTS, [draw(length, 10 * seed + knot) for knot in range(3)])


def along(times, matrices, segment, time):
    share = (time - times[segment]) / (times[segment + 1] - times[segment])
    return (1 - share) * matrices[segment] + share * matrices[segment + 1]


def integrated(times, matrices, time):
    total = np.eye(len(matrices[0]), dtype=complex)
    for segment, (first, last) in enumerate(pairwise(times)):
        if first < time:

            def slope(now, flat, segment=segment):
                return (
                    -1j * along(times, matrices, segment, now) @ flat.reshape(matrices[0].shape)
                ).ravel()

            span = first, min(last, time)
            found = solve_ivp(slope, span, total.ravel(), "DOP853", rtol=1e-13, atol=1e-14)
            total = found.y[:, -1].reshape(total.shape)
    return total


def evolution(ramp, time):
    return integrated(ramp.times, [oracles.hamiltonian(each) for each in ramp.chains], time)


def product_formula(ramp, time, steps, weights, splitting="brickwork"):
    """Every knot must have the same layers."""
    layers = np.array([oracles.layers(each, splitting) for each in ramp.chains])
    constants, total = [each.constant for each in ramp.chains], np.eye(len(layers[0, 0]))
    edges = sorted(
        {*np.linspace(ramp.times[0], time, steps + 1), *(t for t in ramp.times if t < time)}
    )
    for now, stop in pairwise(edges):
        length, segment = stop - now, np.searchsorted(ramp.times, (now + stop) / 2) - 1
        total = total * np.exp(
            -1j * length * along(ramp.times, constants, segment, (now + stop) / 2)
        )
        for index, weight in enumerate(weights):
            now += length * weight * (0.5 if len(weights) == 1 else index % 2 == 0)
            for layer in along(ramp.times, layers, segment, now)[:: (-1) ** index]:
                total = expm(-1j * length * weight * layer) @ total
            now += length * weight * (index % 2)
    return total
