"""The line under a panel's title that says what ran the circuits, and with what noise."""

from typing import Any

from matplotlib.axes import Axes

from qcwalk.plots.style import GREY, backend_label
from qcwalk.results.display.inputs import noise_phrases
from qcwalk.results.inputs import Inputs
from qcwalk.support.numbers import counted

_LONGEST_LINE = 48


def conditions(inputs: Inputs) -> str:
    """The backend, noise and shots among a result's inputs. An exact result has none."""
    backend, noise = inputs.backend, noise_phrases(inputs.noise)
    if inputs.method == "exact":
        return ""
    if backend == "aer":  # Any other backend brings its own noise.
        noise = noise or ["no noise"]
    elif str(backend).startswith("fake_"):
        noise = ["simulated device noise"]
    shots = [counted(inputs.shots, "shot")] if inputs.shots else []
    return ", ".join([*([backend_label(inputs)] if backend else []), *noise, *shots])


def subtitle(ax: Axes, text: str) -> None:
    """Write small text between the axes and their title. Users' text in it must be `literal`."""
    lines: list[str] = []
    for phrase in filter(None, text.split(", ")):
        if lines and len(joined := f"{lines[-1]}, {phrase}") <= _LONGEST_LINE:
            lines[-1] = joined
        else:
            lines.append(phrase)
    if text := ",\n".join(lines):
        ax.set_title(ax.get_title(), pad=19 + 10 * text.count("\n"))
        place: dict[str, Any] = {"xycoords": "axes fraction", "textcoords": "offset points"}
        ax.annotate(text, (0.5, 1), (0, 6), ha="center", fontsize="small", color=GREY, **place)
