"""The one type of counts."""

import pytest

import qcwalk as qw
from qcwalk.formats.counts import Counts, measured_counts


def test_bit_zero_is_the_last_character_and_the_first_column():
    counts = Counts.checked({"0 01": 3, "001": 1, "110": 4, "111": 0}, 3)
    assert counts == {"001": 4, "110": 4, "111": 0}
    assert counts.bits.tolist() == [[1, 0, 0], [0, 1, 1], [1, 1, 1]]
    assert (counts.shots, counts.means().tolist()) == (8, [0.5, 0.5, 0.5])


def test_a_marginal_reorders_bits_and_adds_up_shots():
    assert Counts({"001": 1, "011": 2, "100": 4}).marginal([2, 0]) == {"10": 3, "01": 4}


@pytest.mark.parametrize("keys", [("0x1", "0xc"), (1, 12), ("0001", "11 00")])
def test_every_notation_gives_the_same_counts(keys):
    assert measured_counts(dict(zip(keys, (5, 7), strict=True)), 4, [0, 2, 3]) == {
        "001": 5,
        "110": 7,
    }


@pytest.mark.parametrize("counts", [{"1": 5}, {"0x1": 5}, {"021": 5}, {"011": -1}, {}, [1]])
def test_what_is_not_counts_of_that_width_is_refused(counts):
    with pytest.raises(qw.InputError):
        Counts.checked(counts, 3)
