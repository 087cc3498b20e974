"""Draw the manual's figures by running its own examples: python docs/figures.py [PAGE ...]

A page shows figures/NAME.png, and one of its `sh` or `python` blocks writes NAME.png. So each
picture is exactly what the code beside it draws.
"""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from PIL import Image

DOCS = Path(__file__).resolve().parent
BLOCK = re.compile(r"^```(python|sh)\n(.*?)^```", re.MULTILINE | re.DOTALL)
WIDEST = 1400


def draw(page):
    text = page.read_text(encoding="utf-8")
    names = [name for name in re.findall(r"figures/([\w-]+\.png)\)", text) if text.count(name) > 1]
    if not names:
        return
    (DOCS / "figures").mkdir(exist_ok=True)
    with TemporaryDirectory() as folder:
        shutil.copytree(DOCS.parent / "examples", Path(folder, "examples"))
        for language, command in (("sh", ["bash", "-ec"]), ("python", [sys.executable, "-c"])):
            code = "\n".join(block for kind, block in BLOCK.findall(text) if kind == language)
            if any(name in code for name in names):
                options = {"cwd": folder, "env": os.environ | {"MPLBACKEND": "agg"}}
                subprocess.run([*command, code], check=True, stdout=subprocess.DEVNULL, **options)
        for name in names:
            with Image.open(Path(folder, name)) as picture:
                picture.thumbnail((WIDEST, WIDEST), Image.Resampling.LANCZOS)
                small = picture.convert("RGB").quantize(128, Image.Quantize.FASTOCTREE)
                small.save(DOCS / "figures" / name, optimize=True)
            print(f"docs/figures/{name}")


if __name__ == "__main__":
    for each in map(Path, sys.argv[1:] or [DOCS.parent / "README.md", *sorted(DOCS.glob("*.md"))]):
        draw(each)
