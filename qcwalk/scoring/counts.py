"""`formats.counts`, under the names that the fit uses."""

from collections.abc import Mapping, Sequence
from typing import Any

from qcwalk.formats.counts import Counts, measured_counts
from qcwalk.formats.counts import count_tables as count_tables
from qcwalk.support.arrays import Numbers


class Sample(Counts):
    """Counts whose bits can be replaced."""

    def _replace(self, bits: Numbers) -> "Sample":
        other = Sample(self)
        other.bits = bits
        return other


def sample_of(counts: Mapping[Any, Any], width: int, measured: Sequence[int]) -> Sample:
    """As `measured_counts`."""
    return Sample(measured_counts(counts, width, measured))
