"""Chains from files that hold an operator."""

from qcwalk.models.chain import Chain
from qcwalk.support.errors import InputError
from qcwalk.support.files import PathLike, read_text

MAX_OPERATOR_BYTES = 500_000_000


def read_hamiltonian(path: PathLike, *, hadamard: bool = False) -> Chain:
    """The chain in a file: JSON pairs of label and coefficient, or an operator as it prints.

    The file may hold a printed `SparsePauliOp` or `SparseObservable`, its ``to_list()`` or
    ``to_sparse_list()``, or OpenFermion's text. `hadamard` is as for `Chain.from_operator`.
    """
    text = read_text(path, most_bytes=MAX_OPERATOR_BYTES)
    try:
        return Chain.from_operator(text, hadamard=hadamard)
    except InputError as error:
        raise type(error)(f"In {str(path)!r}: {error}") from error
