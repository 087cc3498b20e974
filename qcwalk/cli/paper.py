"""``qcwalk paper``."""

from pathlib import Path
from typing import Annotated

import typer

from qcwalk.cli import options as flags
from qcwalk.cli.output import Output, say
from qcwalk.support.files import as_path, make_folder
from qcwalk.support.protected import require_safe_outputs


def paper(
    out: Annotated[
        Path | None,
        flags.flag(
            "--out", metavar="DIR", help="Write the figures and numbers.json in this folder."
        ),
    ] = None,
    as_json: flags.Json = False,
    as_csv: flags.Csv = False,
) -> None:
    """The paper's numbers beside the computed ones, and its figures.

    The exit status is 1 if some number does not agree.

    Example:
        qcwalk paper --out paper
    """
    output = Output(as_json, as_csv)
    if out:
        earlier = as_path(out).glob("figure[0-9][0-9]-*.png")
        require_safe_outputs([out, out / "numbers.json", *earlier])
    folder = out and make_folder(out)
    from qcwalk.plots.figures import save_panels
    from qcwalk.plots.paper import paper_figures
    from qcwalk.studies.walks.paper import check_paper
    from qcwalk.support.progress import track

    result = check_paper()
    if folder:
        figures = list(enumerate(paper_figures(), start=1))
        for number, (name, panels) in track(figures, "Figures"):
            save_panels(panels, folder / f"figure{number:02}-{name}.png")
        result.save(folder / "numbers.json")
        say(f"{len(figures)} figures and numbers.json are in {flags.quoted(folder)}.", error=True)
    output.deliver(result)
    if result.mismatches:
        raise typer.Exit(1)
