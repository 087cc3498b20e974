"""A packet's table, as spreadsheets save it."""

import pytest

import qcwalk as qw
from qcwalk.formats.packet_text import file_terms


def terms(text, tmp_path):
    (tmp_path / "packet.csv").write_text(text)
    return list(file_terms(tmp_path / "packet.csv", False))


@pytest.mark.parametrize(
    "text",
    [
        "Packet: q = 0\n\nsite,amplitude\n,\n-1,0.6\n\n2,0.8\n",
        "My packet\n-1,0.6\n2,0.8",
        "sep=;\nsite;real;imag\n-1;0,6;0\n2;0,8;0",
        ",site,note,amplitude,probability\n0,-1,at 12:30,0.6,0.36\n1,2,,0.8,",
        "site,amplitude,\n-1,0.6,\n2,0.8,",
        "-1 (0.6 + 0j)  # left\n2 0.8",
    ],
)
def test_a_table_gives_its_terms(text, tmp_path):
    assert terms(text, tmp_path) == [(-1, None, 0.6), (2, None, 0.8)]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("site,amplitude\n(1),0.6", "site .* may be negative"),
        ("site,amplitude\n#REF!,0.6\n1,0.8", "#REF!"),
        ("(1):0.6", "site .* may be negative"),
        ("1,(0.6)", "amplitude .* may be negative"),
        ("site,amplitude,phase\n1,0.6,3", "'phase' would be left out"),
        ("site,amplitude\n1,0,6", "Every row"),
        ("site,probability\n1,0.36", "probability|site"),
    ],
)
def test_a_table_that_could_be_misread_is_refused(text, cause, tmp_path):
    with pytest.raises(qw.InputError, match=cause):
        terms(text, tmp_path)
