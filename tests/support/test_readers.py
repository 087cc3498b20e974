"""Every reader of JSON, TOML, operator text and Parquet, on hostile and on damaged files."""

import json
import os
import random
import shutil
from contextlib import suppress
from pathlib import Path

import pytest
from qiskit.quantum_info import SparseObservable

import qcwalk as qw
from qcwalk.support.files import read_bytes, read_json, read_text
from qcwalk.sweeps.grid import read_points

ROOT = Path(__file__).parents[2]
SAMPLES = ROOT / "tests" / "samples"
ROUNDS = int(os.environ.get("QCWALK_FUZZ_ROUNDS", "60"))
OPERATOR = qw.Chain(3, xx=0.5, z=[1, 0, -2], head=(0, 1), constant=3).operator()
PIECES = [
    *(each.encode() for each in "[]{}(),:\"'\\\n#=.-+ j0−“\0"),
    *b"null true NaN 1e999 [] {} -1 ... \xff \\ud800 1979-05-27 None b'' **".split(),
    b"9" * 30,
    b"9" * 400,
]


def damaged(data, seed):
    """Copies of a file, each with up to three places cut, overwritten or added to."""
    chance = random.Random(seed)
    for _ in range(ROUNDS):
        copy = bytearray(data)
        for _ in range(chance.randint(1, 3)):
            start = chance.randrange(len(copy) + 1)
            piece = chance.choice([b"", bytes([chance.randrange(256)]), *chance.sample(PIECES, 3)])
            copy[start : start + chance.choice([0, 1, len(piece), 6])] = piece
        yield bytes(copy)


def refusals(reader, path, data):
    """How many damaged copies are refused. Any error but an `InputError` fails the test."""
    accepted = 0
    for copy in damaged(data, len(data)):
        path.write_bytes(copy)
        with suppress(qw.InputError):
            reader(path)
            accepted += 1
    return ROUNDS - accepted


@pytest.mark.filterwarnings("ignore::qcwalk.AccuracyWarning")
@pytest.mark.parametrize(
    "text",
    [
        json.dumps([(label, [value.real, 0]) for label, value in OPERATOR.to_list()]),
        repr(OPERATOR),
        repr(OPERATOR.to_sparse_list()),
        repr(dict(OPERATOR.to_list())),
        repr(SparseObservable(OPERATOR)),
        "0.5 [X0 X1] +\n(-1+0j) [Z1] +\n2 []",
    ],
    ids=lambda text: text[:8],
)
def test_damaged_operators(text, tmp_path):
    assert refusals(qw.read_hamiltonian, tmp_path / "h", text.encode())


def test_damaged_studies(tmp_path):
    text = (
        b'study = "dynamics"\nN = 3\nq = ["pi/4", 0.5]\ninitial = "10"\nsteps = 20\nnoise = 0.1\n'
    )
    assert refusals(read_points, tmp_path / "s.toml", text)


@pytest.mark.parametrize("name", ["dynamics", "scan"])
def test_damaged_results(name, tmp_path):
    data = (SAMPLES / "result-v1" / f"{name}.json").read_bytes()
    assert refusals(qw.load_result, tmp_path / "r.json", data)


def test_damaged_runs(tmp_path):
    path = shutil.copytree(SAMPLES / "run-v1" / "dynamics", tmp_path / "run") / "run.json"
    assert refusals(lambda path: qw.Run(path.parent), path, path.read_bytes())


@pytest.mark.parametrize("pattern", ["_sweep.json", "5*.parquet"])
def test_damaged_stores(pattern, tmp_path):
    [path] = shutil.copytree(SAMPLES / "sweep-v1", tmp_path / "store").glob(pattern)
    assert refusals(lambda path: qw.load_sweep(path.parent).summary(), path, path.read_bytes())


@pytest.mark.parametrize(
    "value",
    ["[" * 100_000 + "]" * 100_000, "[" * 40 + "]" * 40, "9" * 5000],
    ids=["very deep", "deep", "digits"],
)
@pytest.mark.parametrize(
    ("name", "form", "reader"),
    [
        ("h.json", "{}", qw.read_hamiltonian),
        ("r.json", "{}", qw.load_result),
        ("run.json", "{}", lambda path: qw.Run(path.parent)),
        ("_sweep.json", "{}", lambda path: qw.load_sweep(path.parent)),
        ("s.toml", "steps = {}", read_points),
    ],
)
def test_nesting_and_digits_have_limits(tmp_path, value, name, form, reader):
    (tmp_path / name).write_text(form.format(value))
    with pytest.raises(qw.LimitError, match=r"nested more than 32|more than 300 digits"):
        reader(tmp_path / name)


def test_a_long_dotted_key_is_nesting_too(tmp_path):
    (tmp_path / "s.toml").write_text("a." * 100_000 + "a = 1")
    with pytest.raises(qw.LimitError, match="nested"):
        read_points(tmp_path / "s.toml")


def test_a_file_at_the_limits_is_read_and_one_past_them_is_not(tmp_path):
    (path := tmp_path / "f").write_text("[" * 32 + "9" * 300 + "]" * 32)
    assert json.dumps(read_json(path)) == read_text(path, most_bytes=364)
    with pytest.raises(qw.LimitError, match="larger than 363 bytes"):
        read_text(path, most_bytes=363)


@pytest.mark.skipif(not Path("/dev/zero").exists(), reason="needs an endless file")
def test_an_endless_stream_is_cut_off():
    with pytest.raises(qw.LimitError, match="larger than 5 MB"):
        read_bytes("/dev/zero", most_bytes=5_000_000)
