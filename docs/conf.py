"""The site: sphinx-build -c docs . build/site

The pages are plain Markdown. The site's contents are added here, and its reference by
reference/public_entries.py.
"""

import re
import sys
from pathlib import Path

from docutils import nodes
from docutils.utils.math.latex2mathml import tex2mathml

import qcwalk

sys.path.insert(0, str(Path(__file__).parent / "reference"))

project = "qcwalk"
release = qcwalk.__version__
root_doc = "docs/index"
include_patterns = [
    "docs/*.md",
    "docs/reference/*.md",
    "notebooks/*.ipynb",
    "circuits/README.md",
    "benchmarks/README.md",
]
exclude_patterns = [".*", "build"]
extensions = [
    "myst_nb",
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "sphinx.ext.napoleon",
    "public_entries",
]
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
nb_execution_mode = "off"  # They hold their output, and CI runs them.
smartquotes_action = "D"  # Dashes alone: an option value keeps its straight quotes.
default_role = "py:obj"
autodoc_typehints = "none"
autodoc_member_order = "bysource"
autodoc_inherit_docstrings = False
autosummary_generate = False
add_module_names = False
napoleon_use_ivar = True
toc_object_entries_show_parents = "hide"
html_theme = "furo"
html_title = "qcwalk"
html_show_copyright = False
html_static_path = html_css_files = ["site.css"]
html_math_renderer = "mathml"


def contents(index):
    """A hidden table of contents for each section of the front page, from its links."""
    trees = []
    for section in index.split("\n## ")[1:]:
        links = re.findall(r"^(?:\| |- )\[([^]]+)\]\(([^)#]+)\.(?:md|ipynb)\)", section, re.M)
        entries = "".join(f"{title} <{page}>\n" for title, page in links)
        caption = section.partition("\n")[0]
        trees.append(
            f"\n```{{toctree}}\n:hidden:\n:caption: {caption}\n\n{entries}```\n" * bool(links)
        )
    return "".join(trees)


def add_generated(app, page, source):
    if page == root_doc:
        source[0] += contents(source[0])
    elif page == "docs/benchmarks":
        source[0] += "\n```{toctree}\n:hidden:\n\n../benchmarks/README\n```\n"


def write_math(translator, node):
    """Browsers typeset MathML themselves, so the site loads nothing from elsewhere."""
    is_block = isinstance(node, nodes.math_block)
    markup = tex2mathml(node.astext(), as_block=is_block)
    if is_block:  # Without the padding, limits below a sum raise a scroll bar.
        markup = f'<div class="math" style="padding: 0.5em 0">{markup}</div>'
    translator.body.append(markup)
    raise nodes.SkipNode


def write_front_page(app, error):
    redirect = f'<!doctype html><meta http-equiv="refresh" content="0; url={root_doc}.html">\n'
    Path(app.outdir, "index.html").write_text(redirect)


def setup(app):
    app.connect("source-read", add_generated)
    app.connect("build-finished", write_front_page)
    app.add_html_math_renderer("mathml", (write_math, None), (write_math, None))
