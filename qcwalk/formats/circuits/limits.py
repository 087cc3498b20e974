"""How large a circuit file may be. `docs/circuit-files.md` states the same figures."""

from qcwalk.support.limits import require_at_most

MAX_BYTES = 256_000_000
MAX_BITS = 100_000
MAX_GATES = 10_000_000
MAX_UNROLLED = 2_000_000
MAX_WHILE = 100_000
MAX_NESTING = 64
MAX_CONTROLS = 32
MAX_MATRIX_QUBITS = 8
MAX_INCLUDES = 100
MAX_EXPRESSION = 10_000
MAX_METADATA = 100_000


def require_width(count: int, things: str = "qubits") -> None:
    require_at_most(count, MAX_BITS, things, "Declare only those that the circuit uses.")


def require_gates(count: float) -> None:
    require_at_most(count, MAX_GATES, "gates, once unrolled", "Use a shorter circuit.")


def require_unrolled(count: float) -> None:
    require_at_most(count, MAX_UNROLLED, "steps to unroll one statement", "Use fewer repetitions.")


def require_nesting(depth: int) -> None:
    require_at_most(depth, MAX_NESTING, "levels of nesting", "Flatten the circuit.")
