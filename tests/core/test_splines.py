"""The quick evaluation of splines, against SciPy's."""

import numpy as np
import pytest
from scipy.interpolate import make_interp_spline

from lifetest.core.numerics.splines import Quintic

REACH = 8.5
POINTS = np.append(np.random.default_rng(1).uniform(-REACH, REACH, 40), [-REACH, 0, REACH])


def scipys(values):
    return make_interp_spline(np.linspace(-REACH, REACH, len(values)), values, 5)


@pytest.mark.parametrize("slope", [False, True])
def test_a_curve_is_scipys(slope):
    values = np.random.default_rng(2).normal(size=69)
    assert Quintic(REACH, values)(POINTS, slope=slope) == pytest.approx(
        scipys(values)(POINTS, int(slope)), abs=1e-11
    )


@pytest.mark.parametrize("slope", [False, True])
def test_a_surface_is_scipys_on_a_grid_and_at_scattered_points(slope):
    values, others = np.random.default_rng(3).normal(size=(35, 18)), POINTS[::-1]
    surface, expected = Quintic(REACH, values), scipys(scipys(values)(POINTS).T)(others, int(slope)).T
    assert surface(POINTS[:, None], others, slope) == pytest.approx(expected, abs=1e-10)
    assert surface(POINTS, others, slope) == pytest.approx(np.diag(expected), abs=1e-10)
    assert surface(POINTS[:, None], others[None], slope) == pytest.approx(expected, abs=1e-10)


def test_it_is_level_beyond_the_table_and_keeps_a_missing_value():
    found = Quintic(REACH, np.arange(9.0))(np.array([-np.inf, 99, np.nan]))
    assert found == pytest.approx([0, 8, np.nan], nan_ok=True)
