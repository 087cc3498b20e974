"""Warnings for numbers that rounding has spoiled: by a long time, a constant or their size."""

from qcwalk.gaussian.overlap import TOLERATED_ERROR
from qcwalk.gaussian.planes import phase_product
from qcwalk.models.chain import Chain
from qcwalk.support.arrays import EPSILON
from qcwalk.support.errors import warn_accuracy


def phases_are_rounded(largest_phase: float) -> bool:
    """Whether phases up to Λ|t| are too large for double precision to hold six decimals."""
    return 4 * EPSILON * largest_phase > TOLERATED_ERROR


def check_phases(largest_energy: float, time: float) -> None:
    """Warn if the phases Λt are rounded."""
    largest = float(largest_energy) * abs(float(time))
    if (error := 4 * EPSILON * largest) >= 1:
        warn_accuracy(
            f"At time {time:g} the phases reach {largest:.0e}, and double precision keeps nothing "
            "of them, so the result means nothing. Use a shorter time."
        )
    elif phases_are_rounded(largest):
        warn_accuracy(
            f"At time {time:g} double precision fixes each phase only to about "
            f"{error:.0e}, and the result is no more accurate than that."
        )


def constant_phase(chain: Chain, time: float) -> float:
    """The global phase −constant · time, with a warning if it hangs on their last digits.

    Call it wherever a result depends on that phase, and nowhere else.
    """
    error = EPSILON * abs(chain.constant) * abs(float(time))
    if error > TOLERATED_ERROR:
        extent = "does not fix it at all" if error >= 1 else f"fixes it only to about {error:.0e}"
        warn_accuracy(
            f"The constant {chain.constant:g} times the time {time:g} is a global phase, and "
            f"double precision {extent}. Leave the constant out of the chain."
        )
    return phase_product(-chain.constant, time)


def check_level_spacing(chain: Chain, largest_energy: float) -> None:
    """Warn if adding the chain's constant to its levels rounds their differences."""
    error = EPSILON * abs(chain.constant)
    if largest_energy and error > TOLERATED_ERROR * largest_energy:
        warn_accuracy(
            f"Beside the constant {chain.constant:g}, double precision fixes each level only to "
            f"about {error:.0e}, with quasiparticle energies up to {largest_energy:.3g}. "
            "Leave the constant out of the chain."
        )
