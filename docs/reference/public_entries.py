"""A Sphinx extension: fills this folder's pages from docstrings, and links the manual to them."""

import re

from docutils import nodes
from sphinx.addnodes import pending_xref

import qcwalk

FOLDER = "docs/reference/"
# Each page with its modules. The longest match places a name, unless `page_of` knows its kind.
PAGES = {
    "models": ("models",),
    "exact": ("exact",),
    "trotter": ("trotter", "studies.trotter"),
    "circuits": ("synthesis", "programs", "formats", "studies.short"),
    "studies": ("studies",),
    "noise": ("noise", "providers", "studies.dynamics.cycles"),
    "devices": ("runs", "scoring", "learning", "studies.experiment"),
    "walks": ("walks", "studies.walks"),
    "storage": ("sweeps", "plots", "studies.loading"),
    "results": (),
    "errors": ("support",),
}
RETURNED = qcwalk.Result | qcwalk.Comparison | qcwalk.TrotterCost | qcwalk.Fault
PUBLIC = {name: getattr(qcwalk, name) for name in sorted(qcwalk.__all__, key=str.lower)}
MENTION = re.compile(r"(?:qw\.|qcwalk\.)?(\w+)(?:\.(\w+))?(?:\(.*\))?", re.DOTALL)
CODE = re.compile(r"(``.*?``|`.*?`)")
QUOTED = re.compile(r'(?<![^\s(])"[^"\s](?:[^"]*[^"\s])?"(?![^\s.,:;)])')


def is_kind(name, kinds):
    return isinstance(PUBLIC[name], type) and issubclass(PUBLIC[name], kinds)


def page_of(name):
    if is_kind(name, RETURNED):
        return "results"
    if name.endswith("_experiment"):
        return "devices"
    module = PUBLIC[name].__module__
    matches = [
        (len(start), page)
        for page, starts in PAGES.items()
        for start in starts
        if f"{module}.".startswith(f"qcwalk.{start}.")
    ]
    if not matches:
        raise LookupError(f"PAGES has no place for {name}, of {module}.")
    return max(matches)[1]


def entry(name):
    if not is_kind(name, object):
        return f".. autofunction:: {name}"
    made_for_users = is_kind(name, RETURNED | qcwalk.Experiment)
    inherited = "\n   :inherited-members:" * (name == "Result")  # Its base class is private.
    return f".. autoclass:: {name}{'()' * made_for_users}\n   :members:{inherited}"


def names_on(page):
    names = [name for name in PUBLIC if page_of(name) == page]
    # What all results share comes before the kinds.
    return sorted(names, key=lambda name: (name != "Result", name != "Comparison"))


def summary_and_entries(page):
    names = names_on(page)
    table = ".. autosummary::\n   :nosignatures:\n\n" + "\n".join(f"   {name}" for name in names)
    parts = [".. currentmodule:: qcwalk", table, *map(entry, names)]
    return "".join(f"\n```{{eval-rst}}\n{part}\n```\n" for part in parts)


def overview():
    rows = (
        f"| [](reference/{page}.md) | {', '.join(f'`qw.{name}`' for name in names_on(page))} |\n"
        for page in PAGES
    )
    pages = "".join(f"reference/{page}\n" for page in PAGES)
    return (
        f"\n| Topic | Names |\n|---|---|\n{''.join(rows)}\n```{{toctree}}\n:hidden:\n\n{pages}```\n"
    )


def fill_page(app, page, source):
    if page == "docs/api":
        source[0] += overview()
    elif page.startswith(FOLDER):
        source[0] += summary_and_entries(page.removeprefix(FOLDER))


def marked_up(text):
    """A quoted value is code. Kets and norms are text, where reStructuredText would see markup."""
    parts = CODE.split(text)
    parts[0::2] = [QUOTED.sub(r"``\g<0>``", part) for part in parts[0::2]]
    parts = CODE.split("".join(parts))
    parts[0::2] = [part.replace("|", r"\|") for part in parts[0::2]]
    return "".join(parts)


def mark_up_docstring(app, what, name, thing, options, lines):
    in_example = False
    for index, line in enumerate(lines):
        in_example = line.lstrip().startswith(">>>") or (in_example and bool(line.strip()))
        if not in_example:
            lines[index] = marked_up(line)


def shorten_types(app, what, name, thing, options, lines):
    """Napoleon spells out each attribute's annotation, with private modules and NumPy's shapes."""
    for index, line in enumerate(lines):
        if line.startswith(":vartype "):
            line = re.sub(r"numpy\.ndarray\[.*?dtype\[.*?\]\]", "ndarray", line)
            lines[index] = re.sub(r"qcwalk\.(\w+\.)+", "", line)


def target_of(code):
    """The entry that `qw.name`, `name`, `name(...)` or `Class.member` speaks of, if any."""
    if not (mention := MENTION.fullmatch(code)):
        return None
    name, member = mention.groups()
    if name not in PUBLIC:
        return None
    if member and not is_kind(name, object):
        return None  # A variable or a file, such as `sweep.json`.
    has_entry = member and getattr(vars(PUBLIC[name]).get(member), "__doc__", None)
    is_field = member in getattr(PUBLIC[name], "__annotations__", ())
    return f"qcwalk.{name}.{member}" if has_entry and not is_field else f"qcwalk.{name}"


def link_names(app, doctree):
    if app.env.docname.startswith(FOLDER):
        return  # Docstrings link by the default role.
    for code in list(doctree.findall(nodes.literal)):
        if isinstance(code.parent, nodes.reference | nodes.title | pending_xref):
            continue
        if target := target_of(code.astext()):
            link = pending_xref(refdomain="py", reftype="obj", reftarget=target, refwarn=True)
            code.parent.replace(code, link)
            link += code


def setup(app):
    app.connect("source-read", fill_page)
    app.connect("autodoc-process-docstring", mark_up_docstring, priority=400)
    app.connect("autodoc-process-docstring", shorten_types, priority=600)
    app.connect("doctree-read", link_names)
