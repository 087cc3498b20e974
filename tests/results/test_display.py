"""Every kind of result shows itself: in a repr, a notebook, a figure, pandas and the terminal."""

import csv
import io
import json
from dataclasses import replace
from html.parser import HTMLParser

import numpy as np
import pytest
from matplotlib.figure import Figure

import qcwalk as qw
from qcwalk.results.display.tables import tables
from qcwalk.results.result import _KINDS

CHAIN = qw.Centipede(3).chain(0.7)
SUBMIT = "submit dynamics -N 2 --steps 1 --samples 1 --seed 1"
CIRCUIT = "circuit -N 3 --steps 1 --out c.qasm"
# For each kind, commands of which the last prints it.
COMMANDS = {
    "compare": ["compare -N 2"],
    "dynamics": ["dynamics -N 2 --samples 2"],
    "spectrum": ["spectrum -N 2"],
    "spectrum scan": ["spectrum -N 2 --scan 2"],
    "trotter scan": ["trotter -N 3 --steps 2,4"],
    "trotter costs": ["trotter -N 3 --tolerance 0.1"],
    "trotter cost scan": ["trotter -N 3,4 --tolerance 0.1"],
    "extrapolation": ["trotter -N 2 --extrapolate"],
    "formula ranking": ["formulas -N 3 --order 2"],
    "circuit tradeoff": ["tradeoff -N 2 -t 0.1"],
    "circuit": [CIRCUIT],
    "circuit error": [CIRCUIT, "trotter -N 3 --circuit c.qasm"],
    "bands": ["bands -N 2 --scan 3"],
    "max velocity": ["bands -N 3 --max-velocity"],
    "velocity polynomial": ["bands -N 3 --polynomial"],
    "plane bands": ["bands --model cluster -N 1 --scan 4"],
    "profile": ["profile -N 2 -t 1"],
    "plane profile": ["profile --model cluster -N 1 -t 1"],
    "profile comparison": ["profile -N 2 -t 0.1 --compare"],
    "plan": [f"{SUBMIT} --dry-run"],
    "sweep": ["sweep s.toml --workers 1"],
    "paper": ["paper"],
}


def measured_circuit(steps=1):
    circuit = qw.trotter_circuit(CHAIN, 1, steps)
    circuit.measure_all()
    return circuit


def run_of(experiment, folder="run"):
    return qw.submit(qw.plan_run(experiment, shots=100, seed=1), folder)


CALLS = {
    "velocity distribution": lambda: qw.velocity_distribution(qw.Walker(), bins=5),
    "score": lambda: qw.score(measured_circuit(), {"00": 60, "01": 15, "10": 15, "11": 10}, 0.01),
    "learned noise": lambda: qw.learn_noise(measured_circuit(), {"00": 60, "01": 15, "11": 10}),
    "circuits": lambda: run_of(qw.circuit_experiment([measured_circuit()])).result(),
    "run status": lambda: run_of(qw.dynamics_experiment(CHAIN, 1, steps=1, samples=1)).status(),
    "comparison": lambda: qw.compare_dynamics(CHAIN, 1, samples=2).return_probability._as_result(),
}
QUICK = ("dynamics", "trotter costs", "trotter cost scan", "circuit", "plan", "comparison")


class Page(HTMLParser):
    def __init__(self, result):
        super().__init__()
        self.tags, self.texts = set(), []
        self.feed(result._repr_html_())

    def handle_starttag(self, tag, attrs):
        self.tags.add(tag)

    def handle_data(self, data):
        self.texts.append(data)


def test_every_kind_of_result_is_tried(tmp_path):
    qw.profile(qw.Walker(), 0).save(tmp_path / "any.json")
    qw.load_result(tmp_path / "any.json")  # Loading registers every kind.
    assert set(_KINDS) == {*COMMANDS, *CALLS}


@pytest.mark.parametrize(
    "kind",
    [pytest.param(k, marks=[pytest.mark.slow] * (k not in QUICK)) for k in (*COMMANDS, *CALLS)],
)
def test_a_result_shows_itself_everywhere(kind, cli, tmp_path):
    saved = tmp_path / "saved.json"
    (tmp_path / "s.toml").write_text('study = "trotter"\nsteps = [2, 4]')
    if kind in CALLS:
        CALLS[kind]().save(saved)
    else:
        saved.write_text([cli(line, "--json") for line in COMMANDS[kind]][-1].out)
    result = qw.load_result(saved)
    assert result.kind == kind
    assert len(repr(result)) < 310
    assert result.summary()[0][:40] in repr(result)

    page = Page(result)
    assert "table" in page.tags
    assert page.texts[0] == result.summary()[0]
    assert len(result._repr_html_()) < 20_000

    ax = Figure().add_subplot()
    assert result.plot(ax) is ax
    assert ax.has_data()
    assert ax.get_xlabel()

    header, *rows = csv.reader(io.StringIO(cli("show saved.json --csv").out))
    frame = result.to_pandas()
    assert (list(frame.columns), len(frame)) == (header, len(rows))
    assert json.loads(cli("show saved.json --json").out) == json.loads(saved.read_text())
    assert cli("show saved.json").out.splitlines()[0] == result.summary()[0]


def test_a_notebook_shows_users_text_as_text():
    text = "<script>alert(1)</script> & <b>"
    result = qw.compare_dynamics(CHAIN, 1, samples=1, observables="Z0")
    page = Page(replace(result, notes=(text,), observable_names=(text,)))
    assert "script" not in page.tags
    assert sum(text in each for each in page.texts) == 2


def test_a_long_result_stays_short_in_a_notebook():
    result = qw.bands(qw.Centipede(7), np.linspace(0, 1, 50))
    assert len(result._repr_html_()) < 10_000
    assert any("to_pandas() gives" in text for text in Page(result).texts)
    assert (result.to_pandas()["quantity"] == "bands").sum() == 50 * 64


def table_of(**columns):
    rows = (dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True))
    (table,) = tables({"quantity": "value"} | row for row in rows)
    return table


def test_columns_that_say_nothing_go_to_the_title():
    table = table_of(
        time=[4.0, 4.0], gap=[1, 2], measured=[0.1, 0.2], stderr=[0.0, 0.0], ideal=[0.1, 0.2]
    )
    assert (table.title, table.headings) == (
        "Value (time 4; ideal = measured)",
        ["gap", "measured"],
    )


def test_a_table_is_never_labels_alone():
    assert table_of(time=[1.0, 2.0], exact=[0.0, 0.0]).headings == ["time", "exact"]


def test_numbers_in_a_column_share_a_format():
    table = table_of(time=[0.25, 1.0], probability=[0.5, 2e-9], error=[3.0, 1e-5])
    assert table.rows == [["0.25", "5.00000e-01", "3.00e+00"], ["1.00", "2.00000e-09", "1.00e-05"]]


def test_a_cut_table_keeps_the_row_that_deviates_most():
    deviations = [0.5 if index == 57 else index / 1e4 for index in range(100)]
    table = table_of(index=list(range(100)), deviation=deviations)
    assert ["57", "5.00e-01"] in table.rows
    assert table.cut == "21 of 100 rows"


def test_rounding_is_not_blamed_on_the_backend():
    result = qw.compare_dynamics(CHAIN, 1, samples=1, synthesis="compressed")
    assert result.summary()[0].endswith("(rounding alone).")
