"""A splitting in any form, as the one text that options, results, runs and sweeps hold.

That text is a name, or the user's layers with a semicolon between them. It knows no chain.
"""

import hashlib
import json
import os
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from typing import Any, TypeAlias

from qcwalk.models.chain import Chain, numeric_chain, pauli_terms
from qcwalk.models.hamiltonian_file import MAX_OPERATOR_BYTES
from qcwalk.models.pauli_terms import PauliTerm, pauli_sum, term_name
from qcwalk.support.arrays import EPSILON
from qcwalk.support.checks import listed, one_of, shown
from qcwalk.support.errors import InputError
from qcwalk.support.files import read_text
from qcwalk.support.numbers import counted

AnySplitting: TypeAlias = str | os.PathLike[str] | Iterable[Any]
Terms: TypeAlias = dict[PauliTerm, float]

NAMES = ("brickwork", "staircase")
MAX_LAYERS = 10_000
_LONGEST_LABEL = 40
_BETWEEN_LAYERS = re.compile(r";|^[ \t]*-{3,}[ \t\r]*$", re.MULTILINE)
_LETTERS = re.compile(r"\s*+[XYZ]{1,2}+(?:[\s+,]++[XYZ]{1,2}+)*+\s*+", re.IGNORECASE)
_FILE_NAME = re.compile(r"[^;\n]*\.[A-Za-z]{2,}\w*")
_FORMS = (
    f"splitting must be {', '.join(NAMES)}, a list of layers, or text or a file with a semicolon "
    "between the layers, such as 'XX; YY; Z'"
)


def _letters(layers: Sequence[Any]) -> list[list[str]] | None:
    """The kinds of term in each layer, if all layers are bare letters such as "XX + YY"."""
    if not all(isinstance(each, str) and _LETTERS.fullmatch(each) for each in layers):
        return None
    return [sorted(set(re.findall("[XYZ]+", each.upper()))) for each in layers]


def _terms(number: int, layer: Any) -> Terms:
    try:
        if isinstance(layer, Chain):
            layer = pauli_terms(numeric_chain(layer))
        width, terms = pauli_sum(layer)
    except InputError as error:
        raise type(error)(f"In layer {number} of the splitting: {error}") from error
    rounding = 32 * EPSILON * max(map(abs, terms.values()), default=0.0)
    for term, value in terms.items():
        if abs(value.imag) > rounding:
            raise InputError(
                f"Layer {number} of the splitting is not Hermitian: {term_name(*term, width)} has "
                f"the coefficient {value:g}."
            )
    return {term: value.real for term, value in terms.items()}


def _written(terms: Terms) -> str:
    """Every digit, in one order, so that equal layers have equal text."""
    words = []
    for letters, qubits in sorted(terms, key=lambda term: term[::-1]):
        value = terms[letters, qubits]
        factors = " ".join(map("{}{}".format, letters, qubits))
        words.append(f"{'-' if value < 0 else '+'} {abs(value)!r} [{factors}]")
    return " ".join(words).removeprefix("+ ") or "0.0 []"


def _text_of(layers: Sequence[Any]) -> str:
    if letters := _letters(layers):
        texts = [" + ".join(each) for each in letters]
    else:
        texts = [_written(_terms(number, each)) for number, each in enumerate(layers, 1)]
    return "; ".join(texts) + ";" * (len(texts) == 1)


def _pieces(text: str) -> list[Any]:
    """The layers in a text. One with no mark between layers is more likely a slip than a layer."""
    with suppress(ValueError, TypeError, RecursionError):
        content = json.loads(text)
        is_term = (isinstance(each, list) and each and isinstance(each[0], str) for each in content)
        if isinstance(content, list) and not any(is_term):
            return listed("splitting", content, MAX_LAYERS)
    pieces = _BETWEEN_LAYERS.split(re.sub(r"#[^\n]*", "", text))
    if len(pieces) == 1:
        raise InputError(f"{_FORMS}; got {shown(text)}.")
    return listed("splitting", [each for each in pieces if each.strip()], MAX_LAYERS)


@lru_cache(maxsize=8)
def _from_text(text: str) -> str:
    return _text_of(_pieces(text))


def checked_splitting(value: Any, folder: Path = Path()) -> str:
    """A splitting's own text. A file, whose name is relative to `folder`, gives its content."""
    if isinstance(value, str) and value.strip().lower() in NAMES:
        return value.strip().lower()
    is_name = isinstance(value, str) and not _BETWEEN_LAYERS.search(value)
    if isinstance(value, os.PathLike) or (
        is_name and (_FILE_NAME.fullmatch(value) or os.path.isfile(folder / value))  # noqa: PTH113
    ):
        text = read_text(folder / Path(value).expanduser(), most_bytes=MAX_OPERATOR_BYTES)
        try:
            return _from_text(text)
        except InputError as error:
            raise type(error)(f"In {str(value)!r}: {error}") from error
    if isinstance(value, list | tuple | Iterator):
        return _text_of(listed("splitting", value, MAX_LAYERS))
    if not isinstance(value, str):
        raise InputError(f"{_FORMS}; got {type(value).__name__}.")
    if value.isalpha() and not _LETTERS.fullmatch(value):
        one_of("splitting", value, NAMES)  # It refuses, and suggests the nearest.
    return _from_text(value)


@lru_cache(maxsize=8)
def layers_in(splitting: str) -> tuple[list[list[str]], list[Terms]]:
    """From checked text, each layer's letters if it has only those, or else its terms."""
    pieces = _pieces(splitting)
    if letters := _letters(pieces):
        return letters, []
    return [], [_terms(number, each) for number, each in enumerate(pieces, 1)]


def splitting_label(splitting: str) -> str:
    """A few words for a checked splitting, in a heading or a title."""
    if ";" not in splitting:
        return splitting
    if len(splitting) <= _LONGEST_LABEL and "[" not in splitting:
        return splitting.rstrip(";").replace(";", " then")
    return counted(splitting.rstrip(";").count(";") + 1, "own layer")


def distinct_label(splitting: str) -> str:
    """A label that tells a sweep's splittings apart. A long text gives a fingerprint."""
    if len(splitting) <= _LONGEST_LABEL:
        return splitting
    return f"{splitting_label(splitting)} #{hashlib.sha256(splitting.encode()).hexdigest()[:6]}"
