"""A study's TOML, within limits, with errors that quote the line and say what to write."""

import re
import tomllib
from typing import Any

from qcwalk.support.errors import InputError
from qcwalk.support.json_text import MAX_NESTING, require_shallow, too_deep, too_many_digits
from qcwalk.support.typos import comma_advice, excerpt, printable, typography_advice

MAX_STUDY_BYTES = 10_000_000
# The parser's memory grows as the square of the parts in a dotted key.
_LONG_DOTTED_KEY = re.compile(
    rf"""(?:\.[ \t]*+(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')[ \t]*+){{{MAX_NESTING}}}"""
)
_ASSIGNMENT = re.compile(r"""([\w"'-]+) *= *([^#]*?) *(?:#.*)?""")
_BARE_WORD = re.compile(r"""[^\s,\[\]]+(?: +[^\s,\[\]]+)*""")
_GENERAL_ADVICE = 'Write text in straight quotes and lists in brackets: momentum = [0.7, "pi/2"].'


def _is_toml(line: str) -> bool:
    try:
        tomllib.loads(line)
    except tomllib.TOMLDecodeError:
        return False
    return True


def _mended(key: str, value: str) -> str:
    """A line with its text in quotes and its list in brackets. An initial state is always text."""

    def quoted(word: re.Match[str]) -> str:
        text = word[0]
        if key.lower() in ("hadamard", "entropy"):
            return text.lower()
        if text[0] in "\"'" or (key.lower() != "initial" and _is_toml(f"a = {text}")):
            return text.replace("\\", "/")
        if key.lower() != "initial" and re.fullmatch(r"-?\d*\.?\d+|-?\d+\.", text):
            return f"{float(text):.15g}"
        return '"' + text.replace("\\", "/") + '"'

    value = _BARE_WORD.sub(quoted, value)
    return f"{key} = [{value}]" if "," in value and "[" not in value else f"{key} = {value}"


def line_advice(line: str) -> str:
    """What to write in place of a line that has one of the common slips, or else nothing."""
    if advice := typography_advice(line):
        return advice
    if not (assignment := _ASSIGNMENT.fullmatch(line)):
        return ""
    key, value = assignment.groups()
    if key.lower() != "initial":
        if re.search(r"(?<![\d.])[1-9]\d{0,2}(,\d{3})+(?![\d.])", value):
            plain = re.sub(r"(?<=\d),(?=\d{3})", "", line)
            return f"Thousands take no comma, and decimals a point. Is it {printable(plain)}?"
        if re.search(r"\d,\d", value) and not re.search(r"\d,\d+,\d|\.", value):
            return f"{comma_advice(line)}. Several values go in brackets."
    mended = _mended(key, value)
    return f"Write {printable(mended)}" if mended != f"{key} = {value}" and _is_toml(mended) else ""


def parse_study(text: str, source: str) -> dict[str, Any]:
    """The keys and values of a study. `source` names its file in errors."""
    if _LONG_DOTTED_KEY.search(text):
        raise too_deep(source)
    try:
        content = tomllib.loads(text)
    except RecursionError:
        raise too_deep(source) from None
    except tomllib.TOMLDecodeError as error:
        reason, _, place = str(error).rpartition(" (at ")
        numbers = [*map(int, re.findall(r"\d+", place))] or [text.rstrip().count("\n") + 1]
        line = excerpt(text, *numbers)
        advice = line_advice(line) or _GENERAL_ADVICE
        if "overwrite" in reason:
            advice = "Give each key once, with its values in one list."
        raise InputError(
            f"{source} is not valid TOML: {reason[:80]} in line {numbers[0]}, {printable(line)}. "
            + advice
        ) from error
    except ValueError:
        raise too_many_digits(source) from None
    require_shallow(content, source)
    return content


def quoted_line(text: str, key: str) -> str:
    """A sentence that quotes the line of `key` and mends it if it can, or else nothing."""
    pattern = rf"""^[ \t]*+["']?{re.escape(key)}["']?[ \t]*+="""
    if not (found := re.search(pattern, text, re.MULTILINE)):
        return ""
    number = text.count("\n", 0, found.start()) + 1
    line = excerpt(text, number)
    return f"\nLine {number} is {printable(line)}. {line_advice(line)}".rstrip()
