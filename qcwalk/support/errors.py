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

    The manual's page of limits has those that users meet. These are the rarer ones, for L qubits
    and N = L + 1:

    - Numbers and operators: ±10^50 for any real number. 1,000,000 qubits, 5,000,000 terms and 16
      projectors in a term. 1,000,000 Pauli strings in a non-Clifford frame, where k letters become
      up to 3^k strings. 100,000,000 pairs of strings in a `correlator`.
    - Memory in bytes: 1,000 N² for an amplitude, 1,200 N² for a short circuit, and 400 N² for a
      `Ramp`, or 3,200 N² with its phase. 160 L² for the simulator's occupations, and for its shots
      without noise on up to 1,500 qubits. With ``memory=True``, 70 for each shot and 1 for every 4
      bits. 2^(N+6) for each momentum of the standard centipede's `bands`.
    - Product formulas: 10^18 steps, 1,000,000 layers in a step, 2,000 weights or 10,000 layers of
      your own, and 2,000,000 layers in all on a ramp. 100 errors in a `circuit_tradeoff`.
    - Walks on a line: 10,000,000 momenta in a `profile`, and for the standard centipede 10,000,000
      overlaps and amplitudes up to N = 12. Other centipedes and clusters have 1,000 walkers, and
      `bands` within 100 turns of 2π. A `Walker` hops by 1,000 sites, with amplitudes up to 1,000.
      A `BoundPair` has 2,048 distances, strength 1,000,000 and exponent 20. `diffusion_constant`
      takes 32,768 gap strings.
    - Wave packets: 100,000 terms, sites within ±10^9, a file of 100 MB, and 12 qubits in
      superposition in a circuit. `velocity_distribution` takes a width of 62,500 sites, and several
      gap strings of the standard centipede up to N = 9.
    - Clusters in the plane: 2,048 configurations, 512 for `max_velocity` and 64 for `fronts`.
      1,000,000 momenta for `bands`. Momenta × configurations³ may reach 5 × 10^12, where a profile
      counts an eighth of its (4t + 4 × diameter + the start's width)² momenta. A profile keeps
      4,000,000 amplitudes. A start has the terms and sites of a packet.
    - Files: 4 GB, or 200 MB from a pipe. 50,000,000 gates in a circuit, once loops and definitions
      are opened. JSON has 32 levels and integers of 300 digits. An operator file has 500 MB, and
      outside JSON 20,000,000 characters beside the Pauli letters. A study file has 10 MB, 32 levels
      and 200 characters in a value other than ``initial`` and ``hamiltonian``. A stored point of a
      sweep has 100,000,000 rows.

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
