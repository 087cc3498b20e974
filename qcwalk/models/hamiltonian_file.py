"""Chains and ramps from files that hold operators."""

from qcwalk.formats.circuit_files import names_circuit
from qcwalk.models.chain import Chain
from qcwalk.models.floquet import Floquet
from qcwalk.models.ramp import Evolving
from qcwalk.models.ramp_file import parse_ramp
from qcwalk.support.errors import InputError
from qcwalk.support.files import PathLike, read_text

MAX_OPERATOR_BYTES = 500_000_000


def read_hamiltonian(path: PathLike, *, hadamard: bool = False) -> Evolving:
    """The chain in a file, or the ramp if the file has knots.

    A ramp in JSON or TOML has the lists "times" and "chains", or a list "knots" of "time" and
    "chain". A chain there is an operator, the keywords of `Chain`, or a centipede such as
    ``{"walkers": 5, "momentum": 0.7}``. Between two momenta the head's field changes linearly, and
    q does not.

    Args:
        path: A file with JSON pairs of label and coefficient, a printed `SparsePauliOp` or
            `SparseObservable`, its ``to_list()`` or ``to_sparse_list()``, or OpenFermion's text.
            A ramp has a line such as ``t = 0`` above each operator, or is JSON or TOML with the
            lists ``times`` and ``chains``. A file named .qasm, .qasm2, .qasm3 or .qpy holds a
            Floquet cycle.
        hadamard: As for `Chain.from_operator`.

    Returns:
        A `Chain`, a `Ramp` or a `Floquet` drive.

    Raises:
        InputError: If the file cannot be read, or its terms are not free. The place is named.

    Example:
        >>> with open("ising.txt", "w") as file:
        ...     _ = file.write("-1 [Z0 Z1] - 0.7 [X0] - 0.7 [X1]")
        >>> qw.read_hamiltonian("ising.txt").num_qubits
        2
    """
    if names_circuit(path):
        if hadamard:
            raise InputError("A Floquet cycle is read in its own axes, and takes no hadamard.")
        return Floquet(path)
    text = read_text(path, most_bytes=MAX_OPERATOR_BYTES)
    try:
        return parse_ramp(text, hadamard) or Chain.from_operator(text, hadamard=hadamard)
    except InputError as error:
        raise type(error)(f"In {str(path)!r}: {error}") from error
