"""The exceptions and the warning that qcwalk raises."""

import inspect
import warnings


class InputError(ValueError):
    """A mistake in what was asked. The text names the value, the rule and the remedy.

    It is a `ValueError`, and the base of `LimitError` and `DeviceError`.

    Example:
        >>> qw.Noise(2)
        Traceback (most recent call last):
        qcwalk.support.errors.InputError: The depolarising error must be between 0 and 1; got 2.
    """


class LimitError(InputError):
    """Work past a stated limit or past this machine's memory, refused before it starts.

    Example:
        >>> try:
        ...     qw.energy_levels(qw.Centipede(100).chain(0.7))
        ... except qw.LimitError:
        ...     print("Ask for the lowest few.")
        Ask for the lowest few.
    """


class DeviceError(InputError):
    """An account, a device or a job is not in a state to do what was asked.

    Example:
        >>> issubclass(qw.DeviceError, qw.InputError)  # So one except clause catches both.
        True
    """


class OutageError(DeviceError):
    """A service did not answer. The same request may succeed later."""


class AccuracyWarning(UserWarning):
    """A number was returned, but it is less certain than its digits suggest.

    To stop at one, use ``warnings.simplefilter("error", qw.AccuracyWarning)``.

    Example:
        >>> import warnings
        >>> with warnings.catch_warnings(record=True, action="always") as caught:
        ...     _ = qw.quasi_energies(qw.Centipede(3).chain(0.7), 10.0, steps=1)  # Too long a step.
        >>> caught[0].category.__name__
        'AccuracyWarning'
    """


def warn_accuracy(message: str) -> None:
    """Issue an `AccuracyWarning` that points at the first line outside qcwalk."""
    level, frame = 1, inspect.currentframe()
    while frame is not None and frame.f_globals.get("__name__", "").startswith("qcwalk."):
        level, frame = level + 1, frame.f_back
    warnings.warn(message, AccuracyWarning, stacklevel=level)
