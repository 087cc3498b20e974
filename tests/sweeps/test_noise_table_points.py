"""Tables of errors as the values of a sweep."""

import json

import qcwalk as qw
from qcwalk.sweeps.grid import read_grid, read_points

STUDY = {"study": "dynamics", "N": 3, "t": 1, "samples": 1}


def keys(**noise):
    return [point.key for point in read_points(STUDY | noise)]


def test_a_point_is_known_by_its_table_and_not_by_the_file(tmp_path):
    table = tmp_path / "errors.csv"
    table.write_text("coupler,error\n1-0,2%\nqubit,readout\n0,0.01\n1,0.03")
    study = tmp_path / "study.toml"
    study.write_text('study = "dynamics"\nN = 3\nt = 1\nsamples = 1\nnoise = "errors.csv"')
    axes, (point,) = read_grid(study)
    noise = qw.Noise({(0, 1): 0.02}, {0: 0.01, 1: 0.03})
    assert point.parts().settings.noise == noise
    assert "errors.csv" not in point.inputs + json.dumps(axes)
    assert [point.key] == keys(noise=noise) == keys(noise={"0-1": 0.02}, readout_error=table)
    table.write_text("0-1,0.03")
    assert read_points(study)[0].key != point.key


def test_a_plain_noise_has_the_key_of_its_numbers():
    assert keys(noise=qw.Noise(0.01, 0.02)) == keys(noise=0.01, readout_error=0.02)
    assert keys(noise=qw.Noise()) == keys() != keys(noise=qw.Noise(one_qubit=0.1))
