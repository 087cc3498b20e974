"""What a study file says, and what a dry run says of it."""

import shutil
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import qcwalk as qw
from qcwalk.sweeps.grid import read_points
from qcwalk.sweeps.refusals import forecast
from qcwalk.sweeps.store import Store, encoded

SAMPLE = Path(__file__).parents[1] / "samples" / "sweep-v1"


def test_a_dry_run_lists_the_axes(cli):
    Path("s.toml").write_text('study = "dynamics"\nmomentum = [-0,5, 1,5]\n')
    ran = cli("sweep s.toml --dry-run")
    assert (ran.status, Path("s.sweep").exists()) == (0, False)
    assert "momentum = 0, 5, 1  (3 values)" in ran.out


def test_a_dry_run_names_the_point_that_would_be_refused(cli):
    Path("s.toml").write_text('study = "dynamics"\nsteps = [10, 1e12]\n')
    ran = cli("sweep s.toml --dry-run")
    assert (ran.status, "valid" in ran.out, "1 of 2 points" in ran.err) == (2, False, True)
    assert "refused (steps 1000000000000)" in ran.out


@pytest.mark.parametrize(
    ("study", "keys"),
    [
        ("dynamics", {"backend": "fake_manila", "N": 9}),
        ("dynamics", {"steps": 1e12}),
        ("dynamics", {"time": 1e9}),
        ("dynamics", {"N": 60}),
        ("dynamics", {"shots": 1e12}),
        ("dynamics", {"samples": 1e6}),
        ("trotter", {"steps": 1, "order": 40}),
        ("trotter", {"steps": 1, "N": 1e7}),
        ("trotter", {"steps": 1, "initial": "0000", "N": 5}),
        ("trotter", {"steps": 1e12, "noise": 0.1}),
        ("spectrum", {"N": 50}),
        ("spectrum", {"time": 100}),
        ("spectrum", {"method": "exact", "N": 50}),
        ("spectrum", {"method": "unitary", "shots": 10, "N": 10}),
        ("spectrum", {"method": "eigenstate", "N": 15, "lowest": 5000}),
        ("spectrum", {"method": "spectroscopy", "samples": 8, "time": 100}),
        ("spectrum", {"method": "spectroscopy", "steps": 6e12}),
    ],
    ids=str,
)
def test_the_forecast_is_what_the_point_says(study, keys):
    [(point, reason)] = forecast(read_points({"study": study, **keys})).refused
    with pytest.raises(qw.InputError) as caught:
        point.run()
    assert str(caught.value)[:25] == reason[:25]


def test_a_misspelt_device_is_not_valid(cli):
    Path("s.toml").write_text('study = "dynamics"\nbackend = "fake_bostn"\n')
    ran = cli("sweep s.toml --dry-run")
    assert (ran.status, "valid" in ran.out, "mean 'fake_boston'" in ran.err) == (2, False, True)


def test_work_within_the_limits_is_not_refused():
    bond = {"simulator": "matrix_product_state", "max_bond_dimension": 4}
    for study in (
        {"study": "trotter", "steps": 1e12},
        {"study": "dynamics", "backend": "fake_manila", "N": 6, "steps": 10},
        {"study": "spectrum", "method": ["unitary", "exact", "spectroscopy"], "N": 3},
        {"study": "spectrum", "method": "eigenstate", **bond},
    ):
        assert forecast(read_points(study)) == ([], 0)


@pytest.mark.parametrize(
    ("line", "mended"),
    [
        ("initial = 0100", 'initial = "0100"'),
        ("initial = 1000", 'initial = "1000"'),
        ("initial = [1000, 0100]", 'initial = ["1000", "0100"]'),
        ("initial = “0100”", 'initial = "0100"'),
        ("momentum = −0.5", "momentum = -0.5"),
        ("momentum = 0,5", "momentum = 0.5"),
        ("momentum = .5", "momentum = 0.5"),
        ('momentum = "0,5"', 'momentum = "0.5"'),
        ("momentum = [0.1, pi/2]", 'momentum = [0.1, "pi/2"]'),
        ("steps = 1,000", "steps = 1000"),
        ("steps = 10, 20", "steps = [10, 20]"),
        ("hadamard = True", "hadamard = true"),
    ],
)
def test_a_slip_is_quoted_and_mended(tmp_path, line, mended):
    (tmp_path / "s.toml").write_text(f'study = "dynamics"\n{line}\ntime = 1\n', encoding="utf-8")
    with pytest.raises(qw.InputError, match="ine 2") as caught:
        read_points(tmp_path / "s.toml")
    assert f"`{line}`" in str(caught.value)
    assert f"`{mended}`" in str(caught.value)


def test_a_files_name_makes_no_store_but_an_old_store_keeps_it(cli):
    Path("s.toml").write_text('study = "trotter"\nN = 4\nt = 3\norder = 1\nsteps = 20')
    ran = cli("sweep s.toml --out g.csv")
    assert (ran.status, "--csv" in ran.err, Path("g.csv").exists()) == (2, True, False)
    shutil.copytree(SAMPLE, "g.csv")
    ran = cli("sweep s.toml --out g.csv")
    assert (ran.status, "0 new" in ran.out, "steps = 20" in ran.out) == (0, True, True)


def test_rows_record_hadamard_and_keys_do_not(tmp_path):
    (tmp_path / "zz").write_text("1 [Z0 Z1] + 0.5 [X0]")
    (tmp_path / "xx").write_text("1 [X0 X1] + 0.5 [Z0]")
    study, keys = {"study": "trotter", "steps": 2}, set()
    for name, hadamard in (("zz", True), ("xx", False)):
        [point] = read_points(study | {"hamiltonian": tmp_path / name, "hadamard": hadamard})
        with (store := Store(tmp_path / f"{name}.sweep")).writing():
            store.write(point.key, encoded(point, point.run(), []))
        assert qw.load_sweep(store.path).points()[0]["hadamard"] is hadamard
        keys.add(point.key)
    assert len(keys) == 1


def test_a_small_file_that_unpacks_past_memory_is_refused(tmp_path):
    store = shutil.copytree(SAMPLE, tmp_path / "store")
    texts = pa.DictionaryArray.from_arrays(pa.repeat(0, 10**6), ["x" * 10**6 * 5])
    pq.write_table(pa.table({"inputs": texts}), store / "a.parquet", write_statistics=False)
    with pytest.raises(qw.LimitError, match="memory"):
        qw.load_sweep(store)
