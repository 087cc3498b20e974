import numpy as np
import pytest

from qcwalk.gaussian.pfaffian import banded_log_pfaffian


def by_expansion(matrix):
    if not len(matrix):
        return 1.0
    others = range(1, len(matrix))
    minors = (np.delete(np.delete(matrix, [0, j], 0), [0, j], 1) for j in others)
    return sum(
        (-1) ** (j + 1) * matrix[0, j] * by_expansion(minor)
        for j, minor in zip(others, minors, strict=True)
    )


@pytest.mark.parametrize("size", [2, 4, 6, 8])
@pytest.mark.parametrize("width", [1, 3, 4])
def test_a_banded_pfaffian_equals_the_expansion(size, width):
    upper = np.tril(np.triu(np.random.default_rng(size).normal(size=(size, size)), 1), width)
    sign, log = banded_log_pfaffian(upper - upper.T)
    assert sign * np.exp(log) == pytest.approx(by_expansion(upper - upper.T))


@pytest.mark.parametrize(("last", "sign"), [(1.0, 0), (1 - 2**-53, 1), (1 + 2**-52, -1)])
def test_the_sign_survives_cancellation_and_underflow(last, sign):
    upper = 2.0**-900 * np.array([[0, 1, 1, 0], [0, 0, 0, last], [0, 0, 0, 1], [0, 0, 0, 0]])
    assert banded_log_pfaffian(upper - upper.T)[0] == sign
