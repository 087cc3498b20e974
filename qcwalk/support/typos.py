"""Pointing at a line of a file, and at the slips that keyboards and word processors make."""

import re

_PLAIN = str.maketrans(
    dict.fromkeys("−–—‐‑", "-")
    | dict.fromkeys("“”„«»", '"')
    | dict.fromkeys("‘’‚", "'")
    | dict.fromkeys("\u00a0\u2009\u202f", " ")
    | dict.fromkeys("\u200b\ufeff", "")
)
_DECIMAL_COMMA = re.compile(r"(?<=\d),(?=\d)")
_LONGEST_EXCERPT = 70


def excerpt(text: str, line: int, column: int = 1) -> str:
    """A line of `text`, or the part of a long one around `column`. Both count from 1."""
    whole = text.split("\n", line)[:line][-1]
    start = max(0, column - _LONGEST_EXCERPT // 2) if len(whole) > _LONGEST_EXCERPT else 0
    return whole[start : start + _LONGEST_EXCERPT].strip()


def typography_advice(line: str) -> str:
    """What to write for a line with a typographic minus, quote or space, or else nothing."""
    if (plain := line.translate(_PLAIN)) == line:
        return ""
    return f"Use a plain minus, straight quotes and plain spaces: write {printable(plain)}"


def comma_advice(line: str) -> str:
    """What to write for a line that may have a decimal comma, or else nothing."""
    if (pointed := _DECIMAL_COMMA.sub(".", line)) == line:
        return ""
    return f"Decimals take a point: write {printable(pointed)}"


def printable(line: str) -> str:
    """A line between backticks, with nothing that a terminal would act on."""
    return "`" + "".join(c if c.isprintable() else repr(c)[1:-1] for c in line) + "`"
