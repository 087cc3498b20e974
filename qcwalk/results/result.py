"""What every result has: its inputs, a versioned JSON form, and rows for a table."""

import csv
import io
import json
import math
import types
import typing
from collections import deque
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, fields, is_dataclass, replace
from functools import cache
from importlib.metadata import version
from itertools import islice, repeat, takewhile
from typing import TYPE_CHECKING, Any, ClassVar, TypeAlias, TypeVar

import numpy as np

from qcwalk.results.display.inputs import inputs_lines
from qcwalk.results.display.notebook import html
from qcwalk.results.display.tables import MOST_ROWS, tables
from qcwalk.results.inputs import Inputs
from qcwalk.support.arrays import Complexes, Numbers, Reals
from qcwalk.support.brief import shortened
from qcwalk.support.errors import InputError
from qcwalk.support.extras import optional_module
from qcwalk.support.files import PathLike, read_versioned, write_atomically
from qcwalk.support.protected import require_not_in_store

if TYPE_CHECKING:
    from matplotlib.axes import Axes

FORMAT = "qcwalk.result"
FORMAT_VERSION = 1
_ROWS_CHECKED = 100_000
_ROUNDING = 1e-12
# Values below this make any deviation look small, so a summary gives their size too.
_SMALL = 1e-4

Row: TypeAlias = dict[str, Any]
_KINDS: dict[str, type["Result"]] = {}


@cache
def library_versions() -> dict[str, str]:
    """The versions of the libraries that a number depends on."""
    return {name: version(name) for name in ("qcwalk", "qiskit", "qiskit-aer", "numpy", "scipy")}


def _with_gap(row: Row) -> Row:
    """Programs and stores read the sites of any chain as "gap", which is the qubit plus 1."""
    is_site = "qubit" in row and "bit" not in row and "occupation" in row["quantity"]
    return row | {"gap": row["qubit"] + 1} if is_site else row


class _Presented:
    """How results and comparisons show themselves."""

    def __init_subclass__(cls) -> None:
        # A dataclass writes a repr of all its fields, unless the class itself has one.
        if "__repr__" not in vars(cls):
            type.__setattr__(cls, "__repr__", _Presented.__repr__)

    def _as_result(self) -> "Result":
        if isinstance(self, Result):
            return self
        values = {each.name: getattr(self, each.name) for each in fields(Comparison)}
        return BareComparison(inputs={}, **values)

    def __repr__(self) -> str:
        finding = next(iter(self._as_result().summary()), "no findings")
        return f"<{shortened(f'{type(self).__name__}: {finding}')}>"

    def _repr_html_(self) -> str:
        result = self._as_result()
        shown = tables(result._table(), result._most_rows)
        return html(result._sentences(), shown, result._left_out())

    def plot(self, ax: "Axes | None" = None, *, panel: str | None = None) -> "Axes":
        """Draw the main figure, as `qcwalk.plot` does.

        Args:
            ax: The Matplotlib axes to draw on. By default, those of a new pyplot figure.
            panel: The name of another panel. `qcwalk.plot` lists them.

        Returns:
            The axes that were drawn on.

        Raises:
            InputError: There is no such panel, or `ax` is not one `Axes`.

        Example:
            >>> import qcwalk as qw
            >>> from matplotlib.figure import Figure
            >>> qw.profile(qw.Walker(), 2.0).plot(Figure().add_subplot()).has_data()
            True
        """
        from qcwalk.plots.figures import plot

        return plot(self._as_result(), ax, panel=panel)

    def to_pandas(self) -> Any:
        """All the numbers as one table, with the rows and columns that ``--csv`` gives.

        Returns:
            A ``pandas.DataFrame``. Its column "quantity" says what each row holds. Occupations
            by "qubit" also have a column "gap", which is the qubit plus 1.

        Raises:
            InputError: pandas is not installed. The message gives the command that installs it.

        Example:
            >>> import qcwalk as qw
            >>> list(qw.profile(qw.Walker(), 2.0).to_pandas().columns)
            ['quantity', 'time', 'position', 'probability']
        """
        return optional_module("pandas", "pandas").DataFrame(list(self._as_result().rows()))


@dataclass(frozen=True, kw_only=True, eq=False)
class Comparison(_Presented):
    """One quantity as it was measured, as its circuit would give it, and as it truly is.

    All the arrays have one shape. `plot` draws them, and `to_pandas` makes a table of them.

    Attributes:
        measured: What the backend gave. It is NaN where nothing was measured.
        stderr: The standard error of `measured` from its shots, or 0 for an exact mean.
        ideal: The circuit without noise or shots. It differs from `exact` by the Trotter error, or
            by a short circuit's.
        exact: The true answer, with no circuit.
        predicted: The mean under the noise model, with no shots. It is None if there is no model.
        predicted_stderr: Its error bar, which is 0 unless it took trajectories, or None with it.

    Example:
        >>> result = qw.compare_dynamics(qw.Centipede(3).chain(0.7), 1.0, samples=1, steps=2)
        >>> values = result.return_probability
        >>> values.ideal.round(3), values.exact.round(3), round(values.trotter_deviation, 3)
        (array([0.165]), array([0.146]), 0.019)
    """

    measured: Reals
    stderr: Reals
    ideal: Reals
    exact: Reals
    predicted: Reals | None = None
    predicted_stderr: Reals | None = None

    @property
    def trotter_deviation(self) -> float:
        """The largest |ideal − exact|."""
        return _largest(self.ideal - self.exact)

    @property
    def noise_deviation(self) -> float:
        """The largest |measured − ideal|; NaN if nothing was measured."""
        return _largest(self.measured - self.ideal)

    @property
    def deviation(self) -> float:
        """The largest |measured − exact|; NaN if nothing was measured."""
        return _largest(self.measured - self.exact)


def _largest(differences: Reals) -> float:
    return float(np.fmax.reduce(np.abs(differences), axis=None, initial=np.nan))


def comparison_rows(quantity: str, values: Comparison, labels: Iterable[Row]) -> Iterator[Row]:
    """One row for each entry of a comparison, in C order, beginning with its labels."""
    columns = (values.measured.flat, values.stderr.flat, values.ideal.flat, values.exact.flat)
    predictions: Iterator[Row] = repeat({})
    if values.predicted is not None and values.predicted_stderr is not None:
        pairs = zip(values.predicted.flat, values.predicted_stderr.flat, strict=True)
        predictions = ({"predicted": mean, "predicted_stderr": error} for mean, error in pairs)
    for label, measured, stderr, ideal, exact in zip(labels, *columns, strict=True):
        numbers = {"measured": measured, "stderr": stderr, "ideal": ideal, "exact": exact}
        deviation = {"deviation": measured - exact}
        yield {"quantity": quantity, **label, **numbers, **deviation, **next(predictions)}


AnyComparison = TypeVar("AnyComparison", bound=Comparison)


def predicting(values: AnyComparison, means: Reals, stderr: Reals) -> AnyComparison:
    """`values` with their prediction."""
    return replace(values, predicted=means, predicted_stderr=stderr)


def prediction_lines(quantity: str, values: Comparison) -> list[str]:
    """How far the measured values lie from the predicted ones, if there are both."""
    if values.predicted is None or values.predicted_stderr is None:
        return []
    differences, bars = (
        values.measured - values.predicted,
        np.hypot(values.stderr, values.predicted_stderr),
    )
    if not differences[known := np.isfinite(differences)].any():
        return []
    line = f"Largest distance of {quantity} from its prediction: {_largest(differences):.2e}"
    if (bars[known] > 0).all():
        spread = np.sqrt(np.mean((differences[known] / bars[known]) ** 2))
        line += f" (root mean square {spread:.2f} error bars)"
    return [f"{line}."]


def deviation_line(quantity: str, values: Comparison, own: str = "Trotter error") -> str:
    """The largest deviations of a comparison, in a sentence. `own` names ideal − exact."""
    backend = "backend and shots" if (values.stderr > 0).any() else "backend"
    parts = f"{own} {values.trotter_deviation:.2e}, {backend} {values.noise_deviation:.2e}"
    size = _largest(np.array([values.measured, values.ideal, values.exact]))
    # A probability is an amplitude squared, so its rounding shrinks with its square root.
    rounding = _ROUNDING * min(1.0, size) ** 0.5
    if size < _ROUNDING:
        parts = f"small because the values are: at most {size:.2e}" if size else "every value is 0"
    elif max(values.noise_deviation, values.trotter_deviation) < rounding:
        parts = "rounding alone"
    elif values.noise_deviation < min(rounding, values.deviation / 1000):
        parts = f"all {own}"
    elif values.trotter_deviation < min(rounding, values.deviation / 1000):
        parts = f"all from the {backend}"
    if _ROUNDING <= size < _SMALL:
        parts += f"; the largest value is only {size:.2e}"
    return f"Largest deviation of {quantity}: {values.deviation:.2e} ({parts})."


@dataclass(frozen=True, kw_only=True, eq=False)
class Result(_Presented):
    """A study's numbers, with what made them. Every kind of result has these members.

    `summary` gives its findings, `plot` its figure, `to_pandas` its table, and `save` a file.

    Attributes:
        inputs: What was asked, as plain JSON values.
        seed: The seed of the shots, or None if there is none.
        versions: Those of qcwalk, Qiskit, Aer, NumPy and SciPy.
        notes: Whatever a reader must know before quoting the numbers.
        mitigated: The same result from error-mitigated values, for a run that asked for them.
            Otherwise None.

    Example:
        >>> result = qw.profile(qw.Centipede(3), 2.0)
        >>> result.inputs["initial"], result.inputs["time"], result.notes
        ('00', 2.0, ())
    """

    kind: ClassVar[str]
    # The longest table that is shown whole, and the lines that all of a terminal's output may take.
    _most_rows: ClassVar[int] = MOST_ROWS
    _most_lines: ClassVar[float] = math.inf
    inputs: dict[str, Any]
    seed: int | None = None
    versions: dict[str, str] = field(default_factory=lambda: dict(library_versions()))
    notes: tuple[str, ...] = ()
    mitigated: "Result | None" = None

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        if hasattr(cls, "kind"):  # A base that several kinds share has none.
            _KINDS[cls.kind] = cls

    @property
    def _asked(self) -> Inputs:
        """`inputs`, read."""
        return Inputs.read(self.inputs)

    def _rows(self) -> Iterator[Row]:
        raise NotImplementedError

    def rows(self) -> Iterator[Row]:
        """All the numbers, as flat records.

        Returns:
            An iterator of dictionaries. The key "quantity" says what each holds, and the other keys
            depend on it.

        Example:
            >>> result = qw.bands(qw.Walker(), [0.0])
            >>> list(next(result.rows()))
            ['quantity', 'momentum', 'band', 'energy', 'velocity']
        """
        rows = self._rows() if self.mitigated is None else self._rows_beside(self.mitigated)
        return map(_with_gap, rows)

    def _rows_beside(self, mitigated: "Result") -> Iterator[Row]:
        unpaired = {_label(row): row for row in mitigated.rows() if "measured" in row}
        for row in self._rows():
            twin = unpaired.pop(_label(row), None) if "exact" in row else None
            yield (
                row | {"mitigated": twin["measured"], "mitigated_stderr": twin["stderr"]}
                if twin
                else row
            )
        for row in unpaired.values():
            yield row | {"quantity": f"{row['quantity']} (mitigated)"}

    def _table(self) -> Iterator[Row]:
        """The rows that a terminal or a notebook shows."""
        return self.rows()

    def _left_out(self) -> str:
        """How `_table` falls short of `rows`, if it does, as a sentence with no full stop."""
        return ""

    def _sentences(self, also: Iterable[str] = ()) -> list[str]:
        """What is said above the tables: the findings, and then how they were made."""
        own = self.summary()
        again = self.mitigated.summary() if self.mitigated else []
        new = [line for line in again if line not in own and "nan" not in line.split()]
        seed = [] if self.seed is None else [f"Seed: {self.seed}."]
        mitigated = ["Mitigated | " + line for line in new]
        return [*own, *mitigated, *also, *inputs_lines(self.inputs), *seed]

    def summary(self) -> list[str]:
        """The findings in words, as the terminal prints them.

        Returns:
            The conclusion, then other findings, remarks and the notes, one line each.

        Example:
            >>> qw.profile(qw.Walker(), 2.0).summary()
            ['At time 2: mean 0.000000, standard deviation 2.828427.']
        """
        return list(self.notes)

    def to_json(self) -> str:
        """The whole result as JSON, which `load_result` reads back from a file.

        Returns:
            The text of one object. NaN is written as null, and a complex array as its "real" and
            "imag" parts.

        Example:
            >>> import json
            >>> json.loads(qw.bands(qw.Walker(), [0.0]).to_json())["energies"]
            [[2.0]]
        """
        header = {"format": FORMAT, "format_version": FORMAT_VERSION}
        return json.dumps(header | plain(self), allow_nan=False) + "\n"

    def to_csv(self) -> str:
        """The `rows` as CSV.

        Returns:
            The text, with a header line. A cell is empty where a row lacks that column. Text that a
            spreadsheet would run as a formula gets an apostrophe.

        Example:
            >>> qw.bands(qw.Walker(), [0.0]).to_csv().splitlines()[0]
            'quantity,momentum,band,energy,velocity'
        """
        return csv_text(list(self.rows()))

    def save(self, path: PathLike) -> None:
        """Write the result to a file.

        Args:
            path: CSV if the name ends in ``.csv``, and otherwise JSON, which `load_result` reads
                back. A file that exists is replaced.

        Raises:
            InputError: If the file cannot be written, or is among a run's or a sweep's own files.

        Example:
            >>> qw.profile(qw.Walker(), 2.0).save("profile.json")
            >>> qw.load_result("profile.json").times
            array([2.])
        """
        require_not_in_store(path)
        as_csv = str(path).lower().endswith(".csv")
        write_atomically(path, self.to_csv() if as_csv else self.to_json())


@dataclass(frozen=True, kw_only=True, eq=False)
class BareComparison(Comparison, Result):
    """A comparison apart from its result, whose entries are known by their indices alone."""

    kind = "comparison"

    def _rows(self) -> Iterator[Row]:
        names = ("row", "column") if self.exact.ndim == 2 else ("index",)
        places = np.ndindex(self.exact.shape if self.exact.ndim == 2 else (self.exact.size,))
        return comparison_rows("value", self, (dict(zip(names, at, strict=True)) for at in places))

    def summary(self) -> list[str]:
        if math.isnan(self.deviation):
            return [f"Nothing was measured. Ideal is within {self.trotter_deviation:.2e} of exact."]
        return [deviation_line("a value", self, "circuit error"), *prediction_lines("one", self)]


AnyResult = TypeVar("AnyResult", bound=Result)


def with_inputs(result: AnyResult, **inputs: Any) -> AnyResult:
    """`result` with more `inputs`, which the results inside it get too."""
    parts: dict[str, Any] = {}
    for name, value in ((each.name, getattr(result, each.name)) for each in fields(result)):
        if isinstance(value, Result):
            parts[name] = with_inputs(value, **inputs)
        elif isinstance(value, tuple) and value and isinstance(value[0], Result):
            parts[name] = tuple(with_inputs(each, **inputs) for each in value)
    return replace(result, inputs=result.inputs | inputs, **parts)


def _label(row: Row) -> tuple[Any, ...]:
    return tuple(takewhile(lambda item: item[0] != "measured", row.items()))


def csv_text(rows: list[Row]) -> str:
    """Records as CSV. Text that a spreadsheet would run as a formula gets an apostrophe."""

    def cell(value: Any) -> Any:
        risky = isinstance(value, str) and value.startswith(("=", "+", "-", "@", "\t", "\r"))
        return f"'{value}" if risky else plain(value)

    stream = io.StringIO()
    columns = list(dict.fromkeys(name for row in rows for name in row))
    writer = csv.DictWriter(stream, columns, lineterminator="\n")
    writer.writeheader()
    writer.writerows({name: cell(value) for name, value in row.items()} for row in rows)
    return stream.getvalue()


def plain(value: Any) -> Any:
    """A value in the types that JSON has."""
    if is_dataclass(value):
        kind = {"kind": value.kind} if isinstance(value, Result) else {}
        public = [each.name for each in fields(value) if not each.name.startswith("_")]
        return kind | {name: plain(getattr(value, name)) for name in public}
    if isinstance(value, np.ndarray | np.generic):
        if np.iscomplexobj(value):
            return {"real": plain(value.real), "imag": plain(value.imag)}
        finite = value.dtype.kind != "f" or np.isfinite(value).all()
        return value.tolist() if finite else plain(value.tolist())
    if isinstance(value, dict):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def restored(hint: Any, value: Any) -> Any:
    """The inverse of `plain`, for a value of the type `hint`."""
    if typing.get_origin(hint) in (typing.Union, types.UnionType):
        return None if value is None else restored(typing.get_args(hint)[0], value)
    if hint == Complexes:
        return restored(Reals, value["real"]) + 1j * restored(Reals, value["imag"])
    if hint in (Reals, Numbers):
        return np.array(value, dtype=float if hint == Reals else None)
    if typing.get_origin(hint) is tuple:
        return tuple(restored(typing.get_args(hint)[0], item) for item in value)
    if isinstance(hint, type) and is_dataclass(hint):
        kind = _KINDS[value["kind"]] if issubclass(hint, Result) else hint
        hints = typing.get_type_hints(kind)
        stored = [each.name for each in fields(kind) if each.init and each.name in value]
        return kind(**{name: restored(hints[name], value[name]) for name in stored})
    return math.nan if hint is float and value is None else value


@contextmanager
def damage_reported(path: PathLike) -> Iterator[None]:
    """Blame a stored file for values that are not of the kinds and shapes that it promises."""
    try:
        yield
    except InputError:
        raise
    except (ArithmeticError, AttributeError, LookupError, TypeError, ValueError) as error:
        raise InputError(
            f"{str(path)!r} is damaged, or is a kind of result from a newer qcwalk: {error}."
        ) from error


def read_result(path: PathLike) -> Result:
    """The result in a JSON file, if its class has been imported."""
    content = read_versioned(path, FORMAT, FORMAT_VERSION)
    with damage_reported(path):
        result: Result = restored(Result, content)
        result.summary()
        deque(islice(result.rows(), _ROWS_CHECKED), maxlen=0)
    return result
