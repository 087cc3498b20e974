"""OpenQASM 2 and 3 cut into statements, and errors that quote the line."""

import re
import unicodedata
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from qcwalk.formats.circuits.limits import require_nesting
from qcwalk.support.errors import InputError, LimitError

TYPES = "int|uint|float|angle|bool|complex|duration|stretch|array"
_OTHER_KEYWORDS = """
OPENQASM include qreg creg qubit bit gate opaque def if else for while in box let const input
output measure reset barrier delay break continue return end switch case default ctrl negctrl
inv pow cal defcal defcalgrammar extern pragma readonly mutable void durationof im nop
"""
KEYWORDS = {*TYPES.split("|"), *_OTHER_KEYWORDS.split()}
_IGNORED = re.compile(
    r'("[^"\n]*")|//[^\n]*|/\*(?:.*?\*/|(.*))|^[ \t]*(?:#?pragma\b|@[a-z])[^\n]*', re.S | re.M
)
_WORD = re.compile(r"\s*(\w*)")
_PLAIN = re.compile(r"[^;{}]*")
_WITH_SETS = re.compile(r"(?:[^;{}]++|\{[^;]*\})*+")
_ACTING_PRAGMA = re.compile(r"[ \t]*#?pragma\s+braket\s+(?:unitary|noise)\b")
_LOOP = re.compile(
    r"for\b[^;{}]{0,200}?\bin\b\s*(?:\[[^;{}]*?\](?![\]:\-+*/])|\{[^;{}]*\}|(?:(?:\s*\+\+\s*)?\w++(?:\[[^;{}]*?\])*)+)"
)
_BRACKET = re.compile(r"[()\[\]{},]")
_LOST_SEMICOLON = re.compile(r'[\d\]"][ \t]*\n\s*[^\W\d]|\w \w+[ \t]*\n\s*[^\W\d]')
_MEANT = dict.fromkeys("−–—‐‑", "-") | dict.fromkeys("“”„", '"') | {"×": "*", "·": "*", "÷": "/"}


class LineError(InputError):
    """An error that already says where it is."""


class _LineLimitError(LineError, LimitError):
    pass


class Source:
    """A file's text, with its comments blanked and its lines where they were."""

    def __init__(self, path: Path, text: str) -> None:
        self.path, self._original = path, text
        self.text = _IGNORED.sub(self._blanked, text)

    @staticmethod
    def _blanked(found: re.Match[str]) -> str:
        if _ACTING_PRAGMA.match(found[0]):
            return "pragma;"  # To skip it would change the circuit, so it is left to be refused.
        return found[0] if found[1] or found[2] is not None else " " + "\n" * found[0].count("\n")

    def quoted(self, position: int) -> str:
        number = self.text.count("\n", 0, position)
        line = self._original.split("\n", number + 1)[number].strip()
        if len(line) > 100:
            line = self.text[position : position + 80].split("\n")[0] + "…"
        return f"{str(self.path)!r}, line {number + 1}: {line!r}."


class Statement(NamedTuple):
    source: Source
    position: int
    word: str
    text: str
    body: tuple["Statement", ...] = ()
    otherwise: tuple["Statement", ...] = ()

    def blamed(self, error: InputError) -> InputError:
        """`error`, at this line. A stray character or a lost `;` is the likelier cause."""
        if isinstance(error, LineError):
            return error
        reason, offset = str(error), 0
        strange = (c for c in self.text[:10_000] if not (c.isascii() or c.isalnum() or c.isspace()))
        if isinstance(error, LimitError):
            return _LineLimitError(f"{self.source.quoted(self.position)} {reason}")
        if '"' not in self.text and (character := next(strange, "")):
            meant = _MEANT.get(character, unicodedata.normalize("NFKC", character))
            remedy = f"Write {meant} in its place." if meant.isascii() else "Delete it."
            name = unicodedata.name(character, "a control character").lower()
            reason = f"OpenQASM has no {character!r} ({name}). {remedy}"
            offset = self.text.index(character)
        elif not self.body and (lost := _LOST_SEMICOLON.search(self.text[:10_000])):
            reason, offset = "A statement ends with a semicolon. Add ; to this line.", lost.start()
        return LineError(f"{self.source.quoted(self.position + offset)} {reason}")


def closing(text: str, start: int) -> int:
    """The position just past the bracket that closes the one at `start`."""
    depth = 0
    for found in _BRACKET.finditer(text, start):
        depth += (found[0] in "([{") - (found[0] in ")]}")
        if depth == 0:
            return found.end()
    raise InputError("A bracket is left open. Close it.")


def comma_separated(text: str) -> list[str]:
    """The items of a list, apart from commas inside brackets."""
    items, depth, start = [], 0, 0
    for found in _BRACKET.finditer(text):
        depth += (found[0] in "([{") - (found[0] in ")]}")
        if found[0] == "," and depth == 0:
            items.append(text[start : found.start()].strip())
            start = found.end()
    return [*items, last] if (last := text[start:].strip()) else items


class _Cutter:
    def __init__(self, source: Source) -> None:
        self.source, self.text, self.at = source, source.text, 0

    def _reach(self, pattern: re.Pattern[str]) -> int:
        found = pattern.match(self.text, self.at)
        return found.end() if found else self.at

    def _next_word(self) -> str:
        found = _WORD.match(self.text, self.at)
        assert found  # The pattern matches the empty string.
        self.at = found.start(1)
        return found[1]

    def block(self, depth: int) -> Iterator[Statement]:
        """The statements up to a closing brace, or at depth 0 up to the end."""
        while True:
            word, ahead = self._next_word(), self.text[self.at : self.at + 1]
            if ahead == ";":
                self.at += 1
            elif depth and ahead == "}":
                self.at += 1
                return
            elif ahead:
                yield self._statement(word, depth)
            elif depth:
                raise InputError("Its { is never closed. Add }.")
            else:
                return

    def _body(self, depth: int) -> tuple[Statement, ...]:
        require_nesting(depth)
        if (word := self._next_word()) or not self.text.startswith("{", self.at):
            return (self._statement(word, depth),)
        self.at += 1
        return tuple(self.block(depth))

    def _statement(self, word: str, depth: int) -> Statement:
        start, end = self.at, self._reach(_PLAIN)
        try:
            if word in ("if", "while"):
                end = closing(self.text, start)
            elif word == "for":
                end = self._reach(_LOOP)
            elif word in ("switch", "cal", "defcal", "extern"):
                raise InputError(f"qcwalk does not read {word}. Save the circuit as QPY.")
            elif word == "pragma":
                raise InputError("qcwalk reads no matrix or noise from a pragma. Write gates.")
            elif self.text.startswith("{", start):  # A bare block is a box with no timing.
                return Statement(self.source, start, "box", "box", self._body(depth + 1))
            elif word not in ("gate", "def", "box"):
                if self.text.startswith("{", end):
                    end = self._reach(_WITH_SETS)
                if not self.text.startswith(";", end):
                    raise InputError(
                        "A statement ends with a semicolon. Add ; to this line."
                        if end > start
                        else "A statement should be here. Check the braces."
                    )
                self.at = end + 1
                return Statement(self.source, start, word, self.text[start:end].rstrip())
            if end == start:
                raise InputError("Write a loop as: for int i in [0:3] { ... }")
            self.at = end
            body = self._body(depth + 1)
            otherwise: tuple[Statement, ...] = ()
            if word == "if" and self._next_word() == "else":
                self.at += len("else")
                otherwise = self._body(depth + 1)
            header = self.text[start:end].rstrip()
            return Statement(self.source, start, word, header, body, otherwise)
        except InputError as error:
            raise Statement(self.source, start, word, self.text[start:end]).blamed(error) from None


def statements(source: Source) -> Iterator[Statement]:
    """A file's statements, one at a time, so that a long file is never held twice."""
    return _Cutter(source).block(0)
