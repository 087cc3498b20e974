"""Figures state their noise and their measure, and many curves become a map."""

from dataclasses import replace

import numpy as np
import pytest
from matplotlib.collections import PolyCollection
from matplotlib.colors import to_hex
from matplotlib.figure import Figure
from qiskit_aer import AerSimulator

import qcwalk as qw

CHAIN = qw.Centipede(3).chain(0.7)


def drawn(result, panel=None):
    return result.plot(Figure().add_subplot(), panel=panel)


def subtitle(ax):
    return ax.texts[-1].get_text().replace("\n", " ")


@pytest.mark.parametrize(
    ("options", "text"),
    [
        ({}, "aer, no noise"),
        ({"noise": 0.01, "shots": 1000}, "aer, noise 0.01, 1,000 shots"),
        ({"noise": qw.Noise(one_qubit=0.02)}, "aer, one-qubit noise 0.02"),
        ({"readout_error": 0.03, "shots": 10}, "aer, readout error 0.03, 10 shots"),
        ({"backend": AerSimulator(), "shots": 10}, "aer_simulator, 10 shots"),
    ],
)
def test_a_figure_states_its_noise(options, text):
    result = qw.compare_dynamics(CHAIN, 1, steps=1, samples=1, **options)
    assert subtitle(drawn(result, "return probability")) == text


def test_an_exact_figure_claims_no_backend():
    assert not drawn(qw.compare_spectrum(CHAIN, method="exact")).texts


@pytest.mark.parametrize(("samples", "panel"), [(1, None), (2, "line")])
def test_a_long_chain_is_drawn_along_the_line(samples, panel):
    options = {"simulator": "free_fermion", "noise": 0.01, "shots": 50, "seed": 1}
    chain = qw.Centipede(15).chain(0.7)
    result = qw.compare_dynamics(chain, 1, steps=2, samples=samples, initial="110...", **options)
    exact, predicted, measured = drawn(result, panel).lines[:3]
    for line, values in ((exact, "exact"), (predicted, "predicted"), (measured, "measured")):
        assert np.array_equal(line.get_ydata(), getattr(result, values)[-1])


def costs(cli, flags):
    assert cli(f"trotter --tolerance 0.1 --measure frobenius --out c.json {flags}").status == 0
    return qw.load_result("c.json")


def test_the_costs_of_several_sizes_are_a_curve_for_each_order(cli):
    result = costs(cli, "-N 6,3 --order 1,2 --plot c.png")
    ax, gates = drawn(result), result.cz_count
    assert [line.get_xydata().tolist() for line in ax.lines] == [
        [[3, gates[2]], [6, gates[0]]],
        [[3, gates[3]], [6, gates[1]]],
    ]
    assert (ax.get_title(), subtitle(ax)) == (
        "For a frobenius error of 0.1",
        "q = 0.7, t = 4, brickwork",
    )


def test_many_costs_are_a_map(cli):
    result = costs(cli, "-N 3,4 -t 1,2,3,4,5 --order 2")
    assert drawn(result, "steps").images[0].get_array().T.ravel().tolist() == list(result.steps)


def test_a_map_of_many_bands_counts_each_once():
    ax = drawn(qw.bands(qw.Centipede(8), np.linspace(0, 1, 9)))
    assert ax.collections[0].get_array().sum(axis=0).tolist() == [128] * 9


@pytest.mark.slow
def test_a_sweep_of_many_lines_is_a_map_of_them_all(tmp_path):
    steps, sizes = [1, 2, 3, 4, 5, 6], [3, 4, 5, 6, 7]
    study = {"study": "trotter", "walkers": sizes, "order": [1, 2, 4], "steps": steps}
    image = drawn(qw.sweep(study | {"measure": "frobenius"}, tmp_path / "s", workers=1)).images[0]
    expected = [
        [qw.trotter_error(chain, 4, count, order, measure="frobenius") for count in steps]
        for order in (1, 2, 4)
        for chain in (qw.Centipede(size).chain(0.7) for size in sizes)
    ]
    np.testing.assert_allclose(image.get_array(), expected)
    assert image.colorbar.ax.get_ylabel() == "frobenius error"


@pytest.mark.slow
def test_a_sweep_over_noise_does_not_claim_to_have_none(tmp_path):
    study = {"study": "dynamics", "walkers": 2, "steps": 1, "samples": 1, "noise": [0, 0.1]}
    ax = drawn(qw.sweep(study, tmp_path / "s", workers=1))
    assert (ax.get_xlabel(), subtitle(ax)) == ("noise", "walkers 2, momentum 0.7, time 4")


def test_many_circuits_are_a_map(tmp_path):
    circuits = [qw.trotter_circuit(CHAIN, time / 4, 1) for time in range(8)]
    for circuit in circuits:
        circuit.measure_all()
    plan = qw.plan_run(qw.circuit_experiment(circuits), shots=10, seed=1)
    result = qw.submit(plan, tmp_path / "run").result()
    np.testing.assert_array_equal(drawn(result).images[0].get_array(), result.measured)


def whole_figure(result, monkeypatch):
    """The axes of the figure that `save_figure` would write."""
    figures = []
    monkeypatch.setattr("qcwalk.plots.figures._write", lambda figure, _: figures.append(figure))
    qw.save_figure(result, "unwritten.png")
    return figures[0].axes


@pytest.mark.parametrize("walkers", [2, 15])
def test_one_time_sample_has_no_panel_against_time(walkers, monkeypatch):
    options = {"steps": 1, "samples": 1, "noise": 0.01, "shots": 20, "observables": ["Z0"]}
    result = qw.compare_dynamics(qw.Centipede(walkers).chain(0.7), 1, **options)
    axes = whole_figure(result, monkeypatch)
    assert len(axes) >= 3
    assert not [ax for ax in axes if "time" in ax.get_xlabel()]
    ideal = drawn(result, "occupation deviations").lines[0]
    assert np.array_equal(ideal.get_ydata(), (result.ideal - result.exact)[0])


def test_a_quantity_has_one_colour_in_every_panel(monkeypatch):
    options, colours = {"steps": 2, "noise": 0.01, "shots": 20, "seed": 1}, {}
    results = [qw.compare_dynamics(CHAIN, 1, samples=count, **options) for count in (1, 2)]
    for result in [*results, qw.compare_spectrum(CHAIN)]:
        for ax in whole_figure(result, monkeypatch):
            for handle, label in zip(*ax.get_legend_handles_labels(), strict=True):
                line = handle[0] if isinstance(handle, tuple) else handle
                colours.setdefault(label.strip("|").split()[0], set()).add(to_hex(line.get_color()))
    assert set(colours) == {"exact", "ideal", "predicted", "measured"}
    assert [len(each) for each in colours.values()] == [1] * 4
    assert len(set.union(*colours.values())) == 4


@pytest.mark.parametrize("panel", ["occupations", "prediction", "occupation deviations"])
def test_the_band_of_a_prediction_is_in_the_legend(panel):
    result = qw.compare_dynamics(
        qw.Centipede(15).chain(0.7), 1, steps=1, samples=1, noise=0.01, shots=20
    )
    ax = drawn(replace(result, predicted_stderr=result.predicted_stderr + 0.01), panel)
    (band,) = (each for each in ax.collections if isinstance(each, PolyCollection))
    assert band.get_label() in [text.get_text() for text in ax.get_legend().get_texts()]
