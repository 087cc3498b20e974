"""Every public name explains its arguments, its fields and its result, and its example runs."""

import doctest
import inspect
import re
from functools import cached_property

import pytest

import qcwalk
from tests import public_names


def public_things():
    """Each public name, and each public member that a class of the package gives it."""
    found = {name: getattr(qcwalk, name) for name in qcwalk.__all__}
    for kind in [each for each in found.values() if inspect.isclass(each)]:
        bases = [base for base in kind.__mro__ if base.__module__.startswith("qcwalk.")]
        for name in {name for base in bases for name in vars(base) if not name.startswith("_")}:
            # An override with no docstring is explained by the method that it overrides.
            owners = [base for base in bases if name in vars(base)]
            owner = next((base for base in owners if getattr(base, name, None).__doc__), owners[0])
            member = vars(owner)[name]
            if isinstance(member, property | cached_property) or inspect.isroutine(member):
                found[f"{owner.__name__}.{name}"] = getattr(owner, name)
    return dict(sorted(found.items()))


def section(text, title):
    found = re.search(rf"^{title}:\n((?:    .*\n|\n)+)", text + "\n", re.M)
    return found[1] if found else ""


def entries(text, title):
    return re.findall(r"^    \*{0,2}(\w+): \S", section(text, title), re.M)


def arguments(thing):
    if inspect.isclass(thing) and (
        not public_names.is_constructed(thing) or thing is qcwalk.GaussianState
    ):
        return []
    return [name for name in inspect.signature(thing).parameters if name != "self"]


def field_faults(kind, text):
    """A field is explained as an attribute, as an argument, or by a public base class."""
    fields, listed = public_names.attributes(kind), entries(text, "Attributes")
    explained = entries(text, "Args") + [
        name for base in kind.__mro__[1:] for name in entries(own_text(base), "Attributes")
    ]
    yield from (f"the field {name} is missing" for name in fields if name not in listed + explained)
    for name in listed:
        if not (name in fields or hasattr(kind, name) or sets_attribute(kind, name)):
            yield f"there is no attribute {name}"


def sets_attribute(kind, name):
    return re.search(rf"\bself\.{name}\b[^=\n]* = ", inspect.getsource(kind))


def own_text(thing):
    return inspect.cleandoc(thing.__doc__ or "")


def faults(thing):
    text = own_text(thing)
    if not re.match(r".+\.(\n\n|$)", text):
        yield "it does not open with one line that says what it is for"
    if isinstance(thing, property | cached_property):
        return
    listed, wanted = entries(text, "Args"), arguments(thing)
    yield from (f"the argument {name} is missing" for name in wanted if name not in listed)
    yield from (f"there is no argument {name}" for name in listed if name not in wanted)
    if inspect.isclass(thing):
        yield from field_faults(thing, text)
    elif inspect.signature(thing).return_annotation is not None and not section(text, "Returns"):
        yield "Returns is missing"
    if ">>> " not in section(text, "Example"):
        yield "the example is missing"


THINGS = public_things()


def test_every_public_name_is_explained():
    assert {"occupations", "Chain.from_operator", "Ramp.num_qubits", "Result.save"} <= set(THINGS)
    found = [f"{name}: {fault}" for name, thing in THINGS.items() for fault in faults(thing)]
    assert not found, "\n".join(found)


def test_faults_are_found():
    def stale(time, steps) -> float:
        """An argument was renamed.

        Args:
            time: It is still here.
            count: It is gone.
        """

    assert list(faults(stale)) == [
        "the argument steps is missing",
        "there is no argument count",
        "Returns is missing",
        "the example is missing",
    ]
    fields = field_faults(
        qcwalk.TrotterCost, "Attributes:\n    order: A.\n    steps: B.\n    x: C."
    )
    assert list(fields) == [
        "the field cz_count is missing",
        "the field error is missing",
        "there is no attribute x",
    ]


@pytest.mark.slow
@pytest.mark.parametrize("name", [name for name in THINGS if ">>> " in own_text(THINGS[name])])
def test_example_runs(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    parser, report = doctest.DocTestParser(), []
    example = parser.get_doctest(own_text(THINGS[name]), {"qw": qcwalk}, name, None, 0)
    runner = doctest.DocTestRunner(verbose=False, optionflags=doctest.ELLIPSIS)
    outcome = runner.run(example, out=report.append)
    assert outcome.attempted and not outcome.failed, "".join(report)
