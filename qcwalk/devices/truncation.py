"""How a matrix product state is cut, and what to say when the cut shows.

The change is found by comparing `ideal` with a run that has the same cut and no noise or shots. A
stored run repeats that whenever its result is read. It gets a note above 1e-6: in dynamics and
extrapolation only if it also passes a tenth of the Trotter error, and for eigenstates relative to Σ
Λ_k. Spectra and sampled walks warn too. An extrapolation sums its runs' changes with the sizes of
the weights, and a scan over momenta reports the largest.
"""

from dataclasses import dataclass

from qiskit_aer import AerSimulator

from qcwalk.devices.aer import bond_dimension, simulator_name
from qcwalk.devices.settings import Settings

NEGLIGIBLE = 1e-6
_AER_THRESHOLD = 1e-16


@dataclass(frozen=True, kw_only=True)
class Truncation:
    """Aer keeps at most `bond` Schmidt values, and drops a weight of up to `threshold`."""

    bond: int | None
    threshold: float

    def clean_settings(self) -> Settings:
        """This cut with no noise and no shots, so that it alone moves the numbers."""
        return Settings(
            AerSimulator(
                method="matrix_product_state",
                matrix_product_state_max_bond_dimension=self.bond,
                matrix_product_state_truncation_threshold=self.threshold,
                max_memory_mb=-1,
            )
        )


def cut_of(settings: Settings) -> Truncation | None:
    """The cut that the settings make, if they mean a matrix product state."""
    if not settings.on_aer or simulator_name(settings, 1) != "matrix_product_state":
        return None
    threshold = _AER_THRESHOLD
    if settings.backend != "aer":
        threshold = settings.backend.options.matrix_product_state_truncation_threshold or 0.0
    return Truncation(bond=bond_dimension(settings), threshold=float(threshold))


def truncation_lines(truncation: float | None) -> list[str]:
    """A summary's line on truncation, or none for another simulator."""
    if truncation is None:
        return []
    return [f"Truncation of the matrix product state: {truncation:.2e}."]
