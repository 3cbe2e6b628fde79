"""The symbolic forms that are our own, against mpmath."""

import mpmath
import numpy as np
import pytensor
import pytensor.tensor as pt
import pytest

from lifetest import ops


def test_erfcx_and_its_slope_on_both_sides_of_the_change_to_a_series():
    x, points = pt.dvector(), np.array([-3, 0, 0.5, 6, 19.99, 20, 20.01, 300, 1e8])
    value = ops.erfcx(x)
    found, slopes = pytensor.function(
        [x], [value, pytensor.grad(value.sum(), x)], mode=pytensor.Mode("py", None)
    )(points)
    with mpmath.workdps(60):
        exact = [mpmath.exp(mpmath.mpf(one) ** 2) * mpmath.erfc(one) for one in points]
        rises = [2 * one * size - 2 / mpmath.sqrt(mpmath.pi) for one, size in zip(points, exact, strict=True)]
    assert found == pytest.approx(list(map(float, exact)), rel=1e-12, abs=0)
    assert slopes == pytest.approx(list(map(float, rises)), rel=1e-9, abs=0)
