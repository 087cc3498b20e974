"""Operators as programs print them. Text becomes plain entries, and is never evaluated."""

import ast
import json
import re
import warnings
from contextlib import suppress
from typing import Any

from qcwalk.formats.typed_sums import PAULI, NoSumError, typed_terms
from qcwalk.support.errors import InputError, warn_accuracy
from qcwalk.support.json_text import parse_json, too_deep, too_many_digits
from qcwalk.support.limits import require_at_most, require_memory
from qcwalk.support.typos import comma_advice, excerpt, printable, typography_advice

MAX_PRINTED_CHARACTERS = 20_000_000
_BYTES_PER_PYTHON_CHARACTER = 500
_FORMS = (
    'Give pairs such as [["XX", 1.0], ["IZ", 0.5]], a printed SparsePauliOp or SparseObservable, '
    "or terms such as 0.5 X0 X1 - Z2."
)
_NUMBER_TYPE = re.compile(r"(?:complex|float|int|str_)\d*")
_COMMENT = re.compile(r"(?:#|^ *//|^```)[^\n]*", re.MULTILINE)
_OPENFERMION = re.compile(r"QubitOperator:|\[ *[IXYZxyz]\d|\[ *\d+\^|[\d)j] +\[\]")
_OPENFERMION_TERM = re.compile(
    r"\s*+(?P<sign>[+-]?)\s*+(?P<value>[^\[\]\n]{0,200}+)\[(?P<factors>[^\[\]\n]*+)\]"
)
_OBSERVABLE = re.compile(r"\s*+<SparseObservable with (\d{1,9}) terms? on (\d{1,18}) qubits?: ")
_OBSERVABLE_TERM = re.compile(r"\s*+\+?\s*+\((?P<value>[^()]{1,200})\)\((?P<factors>[^()]*+)\)")
_FACTOR = re.compile(r"([IXYZxyz01+\-rl])_?([0-9]{1,18})")
# "H =", but not a line such as "h = 0.5", which would become a constant.
_NAME = re.compile(r"\A(\s*+)[^\W\d]\w*+ *+:?=(?![-+*/.\deEpi \t\r]*\d[-+*/.eEpi \t\r]*+\n)")
_CIRQ_SUM = re.compile(r"\s*+cirq\.PauliSum\(cirq\.LinearDict\(\{(.*)\}\)\)\s*", re.DOTALL)
_CIRQ_TERM = re.compile(r"frozenset\((?:\{([^{}]*+)\})?\): ([^,]++),?")
_CIRQ_FACTOR = re.compile(r"\((cirq\.LineQubit\(\d+\)), (cirq\.[XYZ])\),?")


def _unreadable(text: str, line: int, column: int, problem: str, remedy: str = "") -> InputError:
    found = excerpt(text, line, column)
    remedy = typography_advice(found) or remedy or _FORMS
    return InputError(f"Line {line}, {printable(found)}, {problem}. {remedy}")


def _bad_term(text: str, position: int, problem: str, remedy: str) -> InputError:
    position += len(text[position:]) - len(text[position:].lstrip())
    line, column = text.count("\n", 0, position) + 1, position - text.rfind("\n", 0, position)
    return _unreadable(text, line, column, problem, remedy)


def _entry(text: str, match: re.Match[str], openfermion: bool) -> list[Any]:
    """[letters, qubits, coefficient] of a term in either notation with numbered qubits."""
    letters, qubits = "", []
    for word in match["factors"].split():
        factor = _FACTOR.fullmatch(word)
        if not factor or (openfermion and factor[1] not in "IXYZxyz"):
            remedy = "Write factors such as X0 Y1, with spaces between them."
            if "^" in match["factors"]:
                remedy = "Map fermions to qubits first, with OpenFermion's jordan_wigner."
            raise _bad_term(text, match.start(), "has a factor that is no Pauli", remedy)
        letters += factor[1]
        qubits.append(int(factor[2]))
    written = re.sub(r"^(?:np|numpy)\.\w+", "", match["value"].strip())
    try:
        value = complex(written.removesuffix("*") or 1)
    except ValueError:
        remedy = comma_advice(match[0].strip(" +\n")[:70]) or "Write a number such as -0.5."
        raise _bad_term(
            text, match.start("value"), "has no number as coefficient", remedy
        ) from None
    return [letters, qubits, -value if openfermion and match["sign"] == "-" else value]


def _openfermion_entries(text: str) -> list[Any]:
    text = re.sub(r"\A(\s*+)QubitOperator:", r"\1", text)
    entries: list[Any] = []
    position = 0
    while match := _OPENFERMION_TERM.match(text, position):
        if entries and not match["sign"] and "\n" not in match[0]:
            raise _bad_term(text, position, "has two terms side by side", "Put + between them.")
        entries.append(_entry(text, match, openfermion=True))
        position = match.end()
    rest = text[position:].strip()
    if rest == "+":
        warn_accuracy("The operator ends with +. If it was cut short, terms are missing.")
    elif rest:
        start = text.index(rest.lstrip("+").lstrip() or rest, position)
        raise _bad_term(text, start, "is not a whole term", "Write terms such as 0.5 [X0 X1].")
    return entries


def _observable_entries(text: str, header: re.Match[str]) -> list[Any]:
    entries, position = [], header.end()
    while match := _OBSERVABLE_TERM.match(text, position):
        entries.append(_entry(text, match, openfermion=False))
        position = match.end()
    if len(entries) != int(header[1]) or text[position:].strip() not in (">", "0.0>"):
        raise _bad_term(
            text, position, f"does not complete {int(header[1]):,} terms", "Copy all of it."
        )
    return entries


class _NotLiteralError(Exception):
    """Holds the node of a syntax tree that is not plain data."""


def _called(node: ast.Call) -> str:
    return str(getattr(node.func, "attr", None) or getattr(node.func, "id", ""))


def _literal(node: ast.expr) -> Any:
    """`ast.literal_eval`, but with NumPy's wrappers, and without losing a repeated key."""
    if isinstance(node, ast.List | ast.Tuple):
        return [_literal(each) for each in node.elts]
    if isinstance(node, ast.Dict):
        pairs = [
            (_literal(k or node.values[0]), v) for k, v in zip(node.keys, node.values, strict=True)
        ]
        if None not in node.keys and len({repr(key) for key, _ in pairs}) == len(pairs):
            with suppress(TypeError):
                return {key: _literal(value) for key, value in pairs}
    elif isinstance(node, ast.Call):
        if len(node.args) == 1 and (
            _NUMBER_TYPE.fullmatch(_called(node)) or _called(node) == "array"
        ):
            return _literal(node.args[0])
    else:
        with suppress(ValueError, TypeError, OverflowError):
            if (value := ast.literal_eval(node)) is not Ellipsis:
                return value
    raise _NotLiteralError(node)


def _printed_sum(text: str, call: ast.Call) -> list[Any]:
    """The pairs of ``SparsePauliOp([labels], coeffs=[values])``."""
    parts = [*call.args, *(each.value for each in call.keywords if each.arg == "coeffs")]
    if len(parts) != 2:
        raise _NotLiteralError(call)
    labels, values = map(_literal, parts)
    if not (isinstance(labels, list) and isinstance(values, list) and len(labels) == len(values)):
        raise InputError("A printed SparsePauliOp needs one coefficient for each label.")
    if re.search(r"\.\d{7,8}(?!\d)", text):
        warn_accuracy(
            "A printed SparsePauliOp rounds its coefficients to 8 decimals. "
            "Print its to_list() to keep every digit."
        )
    return [list(pair) for pair in zip(labels, values, strict=True)]


def _python_entries(text: str) -> Any:
    size = len(text) - sum(map(text.count, "IXYZ"))
    require_memory(_BYTES_PER_PYTHON_CHARACTER * size, "Reading the operator", "Save it as JSON.")
    text = re.sub(r"\A\s+", lambda blank: "\n" * blank[0].count("\n"), text)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # Python's remarks on what it takes for code.
            tree = ast.parse(text, mode="eval").body
        if isinstance(tree, ast.Call) and _called(tree) == "SparsePauliOp":
            return _printed_sum(text, tree)
        if isinstance(tree, ast.Call) and _called(tree) == "Pauli" and len(tree.args) == 1:
            label = str(_literal(tree.args[0]))
            letters = label.lstrip("-i")
            phase = {"": 1, "-": -1, "i": 1j, "-i": -1j}.get(label.removesuffix(letters))
            return [[letters, phase]]
        return _literal(tree)
    except (RecursionError, MemoryError):  # The parser reports its full stack as the latter.
        raise too_deep("The operator") from None
    except (SyntaxError, ValueError) as error:
        if isinstance(error, InputError):
            raise
        if "nested" in str(error):
            raise too_deep("The operator") from None
        if "digits" in str(error):
            raise too_many_digits("The operator") from None
        line, column = getattr(error, "lineno", 1) or 1, getattr(error, "offset", 1) or 1
        problem = "is not valid JSON or a printed operator"
        unclosed = "Close its bracket, or copy all of it." * ("never closed" in str(error))
        raise _unreadable(text, line, column, problem, unclosed) from None
    except _NotLiteralError as error:
        node = error.args[0]
        problem, remedy = "is not valid JSON or a printed operator", ""
        if getattr(node, "value", None) is Ellipsis:
            problem, remedy = "has terms left out as ...", "Print the operator's to_list()."
        elif isinstance(node, ast.Dict):
            problem, remedy = "must have labels as keys, and none twice", "Keep one of each."
        raise _unreadable(text, node.lineno, node.col_offset, problem, remedy) from None


def _cirq_product(term: re.Match[str]) -> str:
    return f"+ {term[2]} " + _CIRQ_FACTOR.sub(r"\2(\1)", term[1] or "")


def _typed_entries(text: str) -> Any:
    """A sum in any notation of `typed_sums`, or else Python's plain data."""
    if whole := _CIRQ_SUM.fullmatch(text):
        text = _CIRQ_TERM.sub(_cirq_product, whole[1])
    try:
        entries = typed_terms(text, doubt_constants=True)
    except NoSumError as error:
        if re.search(r"[XYZ](?:\(['\"]|\(q\(\d+,)|GridQubit|NamedQubit", text):
            remedy = "Number the qubits along the line from 0, as in X(0) or X(q(0))."
            raise _bad_term(text, error.position, "has a qubit with no number", remedy) from None
        if re.search("['\"]", text) or not PAULI.search(text):
            return _python_entries(text)
        remedy = comma_advice(text[max(0, error.position - 20) : error.position + 20])
        problem = "is not valid JSON or a printed operator"
        raise _bad_term(text, error.position, problem, remedy) from None
    # Cirq prints every coefficient of a sum with three decimals. One that ends in 0 looks exact.
    if re.search(r"\.\d\d[1-9]j?\)?\*[XYZI]", text) and re.search(r"\.\d{3}\*[XYZ]\(q\(", text):
        warn_accuracy(
            "A printed Cirq PauliSum rounds its coefficients to 3 decimals. "
            "Print its repr() to keep every digit."
        )
    return entries


def parse_operator(text: str) -> tuple[Any, int | None]:
    """The entries that a text holds, and its number of qubits if it states one."""
    with suppress(json.JSONDecodeError):
        return parse_json(text, "The operator"), None
    require_at_most(
        len(text) - sum(map(text.count, "IXYZ")),
        MAX_PRINTED_CHARACTERS,
        "characters beside the Pauli letters",
        "Save the operator as valid JSON.",
    )
    text = _NAME.sub(r"\1", _COMMENT.sub("", text))
    if not text.strip():
        raise InputError(f"The operator is empty, which is not valid JSON. {_FORMS}")
    if header := _OBSERVABLE.match(text):
        return _observable_entries(text, header), int(header[2])
    if _OPENFERMION.search(text) and not re.search("['\"]", text):
        return _openfermion_entries(text), None
    return _typed_entries(text), None
