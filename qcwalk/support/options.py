"""Options that are declared once, as the fields of a frozen value.

Flags, sweep keys and stored inputs all derive from the fields. ``qcwalk --help`` reads them, so
a module that declares options imports NumPy and Qiskit only inside its checks.

A default is stored as null and is no part of a sweep point's key. So a new option's default must be
what qcwalk does without it, or stored runs and sweeps would not resume.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields, replace
from functools import cache
from typing import Any, Literal, Self, TypeAlias, get_args

# From an option's name and value to the value as it is kept. It raises an `InputError`.
Check: TypeAlias = Callable[[str, Any], Any]


@dataclass(frozen=True)
class Option:
    """One option. A "word" is one of a few names, "text" is kept as typed, "counts" is a list.

    "errors" is a number, or the file of a table. `tag` puts it in a subset, for the studies that
    take only some options. An option with `parts` is typed as one flag or key for each part, and
    `join` makes its value from theirs.
    """

    kind: Literal["count", "counts", "errors", "number", "switch", "word", "text"]
    help: str
    check: Check | None = None
    tag: str | None = None
    short_flag: str | None = None
    parts: Mapping[str, "Option"] = field(default_factory=dict)
    join: Callable[..., Any] | None = None
    default: Any = None  # Only a part states it here. A field has its own.

    def is_default(self, value: Any) -> bool:
        """Whether giving `value` is the same as leaving the option out."""
        return value is None or (self.default is not None and value == self.default)


@dataclass(frozen=True)
class Options:
    """Fields of type ``Annotated[..., Option(...)]``, each checked. None stands for the default."""

    def __post_init__(self) -> None:
        for name, option in self.declared().items():
            if (value := getattr(self, name)) is None:
                vars(self)[name] = option.default
            elif option.check:
                vars(self)[name] = option.check(name, value)

    @classmethod
    @cache
    def declared(cls) -> Mapping[str, Option]:
        """The options, by their names in Python."""
        return {
            each.name: replace(get_args(each.type)[1], default=each.default) for each in fields(cls)
        }

    @classmethod
    def typed(cls) -> dict[str, Option]:
        """The options as people type them: one entry for each flag, or key of a sweep."""
        groups = (option.parts or {name: option} for name, option in cls.declared().items())
        return {name: option for group in groups for name, option in group.items()}

    @classmethod
    def tagged(cls, tag: str | None) -> tuple[str, ...]:
        """The typed names that have this tag."""
        return tuple(name for name, option in cls.typed().items() if option.tag == tag)

    @classmethod
    def picked(cls, values: Mapping[str, Any]) -> Self:
        """The options among `values`, which may be stored inputs. A missing one is the default."""
        return cls(**{name: values.get(name) for name in cls.declared()})

    @classmethod
    def from_typed(cls, values: Mapping[str, Any]) -> Self:
        """The options among the values of flags or of a sweep's keys."""
        joined = {
            name: option.join(
                *(values.get(key, each.default) for key, each in option.parts.items())
            )
            for name, option in cls.declared().items()
            if option.join
        }
        return cls.picked({**values, **joined})

    def given(self) -> dict[str, Any]:
        """The options that are not at their defaults."""
        values = ((name, getattr(self, name), option) for name, option in self.declared().items())
        return {name: value for name, value, option in values if not option.is_default(value)}

    def inputs(self) -> dict[str, Any]:
        """The options for storing. A default is None, as is an option that a file does not have.

        So an option that is added and left alone does not make a stored run a different one.
        """
        return dict.fromkeys(self.declared()) | self.given()


def switch(help: str) -> Option:
    """An option that is on or off."""
    return Option("switch", help, lambda _, value: bool(value))


def whole(minimum: int = 1) -> Check:
    """The check of a whole number."""

    def check(name: str, value: Any) -> int:
        from qcwalk.support.checks import whole_number

        return whole_number(name, value, minimum)

    return check


def positive(name: str, value: Any) -> float:
    """The check of a number above zero."""
    from qcwalk.support.checks import positive_number

    return positive_number(name, value)


def among(choices: tuple[str, ...]) -> Check:
    """The check of a word."""

    def check(name: str, value: Any) -> str:
        from qcwalk.support.checks import one_of

        return one_of(name, value, choices)

    return check


def in_words(names: tuple[str, ...], conjunction: str) -> str:
    """One or more names, as in "a, b or c"."""
    if len(names) == 1:
        return names[0]
    return f"{', '.join(names[:-1])} {conjunction} {names[-1]}"
