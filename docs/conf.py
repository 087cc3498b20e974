"""The site: sphinx-build -c docs . build/site

The pages are plain Markdown. What only a site needs, its contents and its reference, is added here.
"""

import re
from pathlib import Path

from docutils import nodes
from docutils.utils.math.latex2mathml import tex2mathml

import qcwalk

project = "qcwalk"
release = qcwalk.__version__
root_doc = "docs/index"
include_patterns = ["docs/*.md", "notebooks/*.ipynb", "circuits/README.md"]
exclude_patterns = [".*", "build"]
extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
nb_execution_mode = "off"  # They hold their output, and CI runs them.
default_role = "py:obj"
autodoc_typehints = "none"
autodoc_member_order = "bysource"
autodoc_inherit_docstrings = False
add_module_names = False
napoleon_use_ivar = True
toc_object_entries_show_parents = "hide"
html_theme = "furo"
html_title = "qcwalk"
html_show_copyright = False
html_math_renderer = "mathml"

# The reference has a page for each group of the package's folders.
REFERENCE = {
    "Models and exact answers": ("models", "exact"),
    "Trotter error": ("trotter",),
    "Circuits": ("synthesis", "programs", "formats"),
    "Walks": ("walks",),
    "Studies and results": ("studies", "results", "plots"),
    "Noise, runs and sweeps": ("noise", "providers", "scoring", "learning", "runs", "sweeps"),
    "Errors": ("support",),
}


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


def reference():
    """Every public name, with its docstring."""
    placed = {name: getattr(qcwalk, name).__module__.split(".")[1] for name in qcwalk.__all__}
    parts = []
    for title, folders in REFERENCE.items():
        parts.append(f"\n## {title}\n")
        for name in sorted(name for name in list(placed) if placed[name] in folders):
            del placed[name]
            parts.append(f"\n```{{eval-rst}}\n{directive(name)}\n```\n")
    if placed:
        raise LookupError(f"REFERENCE has no place for {sorted(placed)}.")
    return "".join(parts)


def directive(name):
    thing = getattr(qcwalk, name)
    if not isinstance(thing, type):
        return f".. autofunction:: qcwalk.{name}"
    made_for_users = issubclass(thing, qcwalk.Result | qcwalk.Comparison | qcwalk.Experiment)
    return f".. autoclass:: qcwalk.{name}{'()' * made_for_users}\n   :members:"


def add_generated(app, page, source):
    if page == root_doc:
        source[0] += contents(source[0])
    elif page == "docs/api":
        source[0] += reference()


def escape_bars(app, what, name, thing, options, lines):
    """Kets and norms are text, where reStructuredText would see markup."""
    in_example = False
    for index, line in enumerate(lines):
        in_example = line.lstrip().startswith(">>>") or (in_example and bool(line.strip()))
        if not in_example:
            parts = re.split(r"(``.*?``|`.*?`)", line)
            parts[0::2] = [part.replace("|", r"\|") for part in parts[0::2]]
            lines[index] = "".join(parts)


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
    app.connect("autodoc-process-docstring", escape_bars, priority=400)
    app.connect("build-finished", write_front_page)
    app.add_html_math_renderer("mathml", (write_math, None), (write_math, None))
