"""Remedies as data, so that Python and the command line each put them in their own words.

A `Message` is a string in Python's words that remembers its remedies. Join messages with ``+``:
an f-string keeps only the words.

    >>> from qcwalk.support.remedies import Remedy, advice
    >>> text = "Too deep. " + advice("Use {}.", Remedy("order", 2), "a shorter time")
    >>> text
    'Too deep. Use order=2 or a shorter time.'
    >>> text.worded(lambda remedy: f"--{remedy.option} {remedy.value}")
    'Too deep. Use --order 2 or a shorter time.'
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Self, TypeAlias


@dataclass(frozen=True)
class Remedy:
    """An option to change, and the value to give it if one is known.

    Attributes:
        option: Its name in Python.
        value: The value, or None.
        words: The phrase, in which ``{}`` stands for the option and its value as they are typed.
        python: The phrase for Python, if that differs. An empty one says nothing there.
        otherwise: The phrase for a command that cannot use the option. By default there is none.
    """

    option: str
    value: object = None
    words: str = "{}"
    python: str | None = None
    otherwise: str = ""


# From a remedy to its phrase, which is empty if the reader cannot use the remedy.
Wording: TypeAlias = Callable[[Remedy], str]


def _in_python(remedy: Remedy) -> str:
    typed = remedy.option if remedy.value is None else f"{remedy.option}={remedy.value!r}"
    return remedy.words.format(typed) if remedy.python is None else remedy.python


class Message(str):
    """Text and remedies in a row. Given a `template`, they are alternatives: see `advice`."""

    _parts: tuple[str | Remedy, ...]
    _template: str | None
    _joint: str

    def __new__(
        cls, parts: tuple[str | Remedy, ...], template: str | None = None, joint: str = ""
    ) -> Self:
        message = super().__new__(cls, _joined(parts, template, joint, _in_python))
        message._parts, message._template, message._joint = parts, template, joint
        return message

    def __getnewargs__(self) -> Any:
        return self._parts, self._template, self._joint

    def __str__(self) -> str:
        return self  # So the text of an error or a warning keeps its remedies too.

    def __add__(self, other: str) -> "Message":
        return Message((self, other))

    def __radd__(self, other: str) -> "Message":
        return Message((other, self))

    def worded(self, wording: Wording) -> str:
        """The text, with each remedy in that wording."""
        return _joined(self._parts, self._template, self._joint, wording).rstrip()


def _joined(
    parts: tuple[str | Remedy, ...], template: str | None, joint: str, wording: Wording
) -> str:
    def phrase(part: str | Remedy) -> str:
        if isinstance(part, Message):
            return _joined(part._parts, part._template, part._joint, wording)
        return wording(part) if isinstance(part, Remedy) else part

    phrases = list(filter(None, map(phrase, parts)))
    if template is None or not phrases:
        return "".join(phrases)
    listed = joint.join(filter(None, [", ".join(phrases[:-1]), phrases[-1]]))
    begins_sentence = template.lstrip().startswith("{}") and template.endswith(".")
    return template.format(listed[0].upper() + listed[1:] if begins_sentence else listed)


def advice(template: str, *alternatives: str | Remedy, joint: str = " or ") -> Message:
    """`template`, with "a, b or c" for its ``{}``. It is left out if no alternative is of use."""
    return Message(alternatives, template, joint)


def remedies_in(part: str | Remedy) -> tuple[Remedy, ...]:
    """The remedies that a text carries. A plain string has none."""
    if isinstance(part, Message):
        return tuple(remedy for each in part._parts for remedy in remedies_in(each))
    return (part,) if isinstance(part, Remedy) else ()


def fewer(option: str) -> Remedy:
    """The remedy "fewer steps", and its like."""
    return Remedy(option, words=f"fewer {option}")


FEWER_TIMES = Remedy("samples", words="fewer samples", python="fewer times")
FEWER_WALKERS = Remedy("walkers", words="fewer walkers", otherwise="a shorter chain")
