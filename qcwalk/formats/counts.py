"""The counts of a circuit, and the notations of their keys."""

import re
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from numbers import Integral
from typing import Any

import numpy as np

from qcwalk.support.arrays import Numbers, Reals
from qcwalk.support.checks import shown, whole_number
from qcwalk.support.errors import InputError
from qcwalk.support.limits import require_at_most, require_memory

_MOST_SHOTS = 10**12
_SPREADSHEET_DIGITS = 15
_AS_TEXT = "Export the counts again, with the keys as text."


class Counts(dict[str, int]):
    """The shots of each outcome. Keys are bit strings of one length, with bit 0 last.

    The arrays are computed once, so do not change the counts after reading them.
    """

    @classmethod
    def checked(cls, counts: Any, width: int) -> "Counts":
        """From a dictionary whose keys spell out all `width` bits, with or without spaces."""
        if not isinstance(counts, Mapping):
            raise InputError(f"The counts of a circuit must be a dictionary; got {shown(counts)}.")
        labels = [key.replace(" ", "") if isinstance(key, str) else "" for key in counts]
        for key, label in zip(counts, labels, strict=True):
            if len(label) != width or label.strip("01"):
                raise InputError(
                    f"A key of these counts must be {width} bits, qubit 0 last; got {shown(key)}. "
                    "Give the counts in the order of the circuits."
                )
        return cls.summed(zip(labels, _shots_by_key(counts), strict=True))

    @classmethod
    def summed(cls, pairs: Iterable[tuple[str, int]]) -> "Counts":
        """From pairs of a key and its shots, in which a key may repeat."""
        counts = cls()
        for key, shots in pairs:
            counts[key] = counts.get(key, 0) + shots
        return counts

    def marginal(self, bits: Sequence[int]) -> "Counts":
        """The counts of some of the bits, which become bits 0, 1, … in the order given."""
        rows = self.bits[:, list(bits)[::-1]] + ord("0")
        return self.summed(
            zip((row.tobytes().decode() for row in rows), self.values(), strict=True)
        )

    @cached_property
    def bits(self) -> Numbers:
        """Of shape (outcomes, bits): column j is bit j."""
        digits = np.frombuffer("".join(self).encode(), np.uint8).reshape(len(self), -1)
        return digits[:, ::-1] - ord("0")

    @cached_property
    def times(self) -> Reals:
        """How often each row of `bits` came."""
        return np.array(list(self.values()), dtype=float)

    @property
    def shots(self) -> int:
        return int(self.times.sum())

    def means(self) -> Reals:
        return self.times @ self.bits / self.shots

    def correlations(self) -> Reals:
        """Between the bits of one shot. A bit that never varied counts as independent."""
        centred = (self.bits - self.means()) * np.sqrt(self.times)[:, None]
        sizes = np.linalg.norm(centred, axis=0)
        centred /= np.where(sizes > 0, sizes, 1)
        matrix = centred.T @ centred
        np.fill_diagonal(matrix, 1)
        return matrix


def _binary(key: str, width: int) -> int:
    digits = re.sub(r"[\s_]", "", key).removeprefix("0b")
    if re.fullmatch(r"\d[.,]?\d*e\+?\d+", digits):
        raise InputError(f"The key {shown(key)} was rounded by a spreadsheet. {_AS_TEXT}")
    if not re.fullmatch("[01]+", digits):
        raise InputError(
            f"A key of the counts must be bits such as '0110', or hexadecimal such as '0x6'; "
            f"got {shown(key)}."
        )
    # Only a key that was read as a number can have lost its leading zeros.
    as_number = key.startswith("0b") or (key == digits and (key == "0" or key[0] == "1"))
    if len(digits) > width or (len(digits) < width and not as_number):
        raise InputError(
            f"The key {shown(key)} has {len(digits)} bits, and the circuit has {width}. Give the "
            "circuit that made these counts, with its measurements."
        )
    return int(digits, 2)


def key_outcomes(keys: list[Any], width: int) -> list[int]:
    """The number that each key of `width` bits stands for. All are in one notation."""
    texts = [str(key).strip().lower() for key in keys]
    if all(re.fullmatch("0x[0-9a-f]+", text) for text in texts):
        return [int(text, 16) for text in texts]
    if all(re.fullmatch("0|[1-9][0-9]{0,3999}", text) for text in texts):
        numbers = [int(text) for text in texts]
        fit = max(numbers) < 2**width
        if fit and set("".join(texts)) - set("01"):
            return numbers
        if fit and max(numbers) > 1 and all(isinstance(key, Integral) for key in keys):
            raise InputError(
                f"The key {max(numbers)} could be bits or a decimal number. Give the keys as text."
            )
        long = [text for text in texts if len(text) > _SPREADSHEET_DIGITS]
        lost_zeros = len({*map(len, texts)}) > 1
        if long and lost_zeros and not any("1" in text[_SPREADSHEET_DIGITS:] for text in long):
            raise InputError(
                f"Every key ends in zeros after {_SPREADSHEET_DIGITS} digits, as a spreadsheet "
                f"leaves a long number. {_AS_TEXT}"
            )
    return [_binary(text, width) for text in texts]


def whole_shots(key: Any, count: Any) -> int:
    if isinstance(count, float) and 0 < abs(count) < 1:
        raise InputError(
            f"The count of {shown(key)} is {count:g}, which looks like a probability. The error "
            "bars need numbers of shots: give the raw counts."
        )
    if isinstance(count, str) and re.fullmatch("[0-9]{1,15}", count):
        return int(count)
    return whole_number(f"The count of {shown(key)}", count, minimum=0)


def _shots_by_key(counts: Mapping[Any, Any]) -> list[int]:
    shots = [whole_shots(key, count) for key, count in counts.items()]
    require_at_most(whole_number("The number of shots", sum(shots)), _MOST_SHOTS, "shots", "")
    return shots


def measured_counts(counts: Mapping[Any, Any], width: int, measured: Sequence[int]) -> Counts:
    """The `measured` ones of a circuit's `width` classical bits, from keys in any notation.

    A key may be binary, decimal or hexadecimal, and may leave out the bits that are not measured.
    """
    shots = _shots_by_key(counts)
    keys = list(counts)
    require_memory(24 * len(keys) * width, "Scoring these counts", "Use fewer shots.")
    if {len(str(key).replace(" ", "")) for key in keys} == {len(measured)} and not any(
        set(str(key)) - set("01 ") for key in keys
    ):
        width, measured = len(measured), range(len(measured))
    outcomes, mask = key_outcomes(keys, width), sum(1 << bit for bit in measured)
    if stray := [key for key, outcome in zip(keys, outcomes, strict=True) if outcome & ~mask]:
        if max(outcomes).bit_length() > len(measured):
            raise InputError(
                f"The key {shown(stray[0])} has a 1 in a bit that the circuit does not measure. "
                "Give the circuit that made these counts, with its measurements."
            )
        measured = range(len(measured))
    labels = (f"{outcome:0{width}b}" for outcome in outcomes)
    return Counts.summed(zip(labels, shots, strict=True)).marginal(measured)
