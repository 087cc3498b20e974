"""Sentences and tables as HTML of a bounded size, in which all text stays text."""

from html import escape

from qcwalk.results.display.tables import Table, key_lines
from qcwalk.support.brief import shortened

_MOST_SENTENCES = 30
_MOST_TABLES = 6
_LONGEST_SENTENCE = 600
_LONGEST_CELL = 120
# Jupyter, Colab and MathJax itself would otherwise typeset what stands between dollar signs.
_NO_MATHEMATICS = "tex2jax_ignore mathjax_ignore"


def _element(tag: str, text: str, longest: int = _LONGEST_SENTENCE) -> str:
    return f"<{tag}>{escape(shortened(text, longest))}</{tag}>"


def _row(tag: str, cells: list[str]) -> str:
    return f"<tr>{''.join(_element(tag, cell, _LONGEST_CELL) for cell in cells)}</tr>"


def _table(table: Table) -> str:
    body = "".join(_row("td", cells) for cells in table.rows)
    cut = _element("p", f"These are {table.cut}; to_pandas() gives them all.") if table.cut else ""
    return (
        f"<p>{_element('b', table.title)}</p><table><thead>{_row('th', table.headings)}</thead>"
        f"<tbody>{body}</tbody></table>{cut}"
    )


def html(sentences: list[str], shown: list[Table], left_out: str) -> str:
    """The first sentence in bold, the others, and then the tables."""
    first, *others = sentences[:_MOST_SENTENCES] or [""]
    if (more := len(sentences) - _MOST_SENTENCES) > 0:
        others.append(f"There are {more:,} more sentences; summary() gives them.")
    last = key_lines(shown[:_MOST_TABLES])
    if (more := len(shown) - _MOST_TABLES) > 0:
        last.append(f"There are {more:,} more tables; to_pandas() gives them all.")
    if left_out:
        last.append(f"{left_out}; to_pandas() gives every row.")
    lines = [_element("b", first), *(_element("span", line) for line in others)]
    parts = [f"<p>{'<br>'.join(lines)}</p>", *map(_table, shown[:_MOST_TABLES])]
    parts += [_element("p", line) for line in last]
    return f'<div class="{_NO_MATHEMATICS}">{"".join(parts)}</div>'
