"""Interpolating splines on even grids. The fit is one product with a matrix that is made once."""

from functools import lru_cache
from typing import TYPE_CHECKING

import numpy as np

from ..types import Array

if TYPE_CHECKING:
    from scipy.interpolate import BSpline

#: A row for each B-spline that reaches a cell: its polynomial in the share of the way across.
_PIECES = (
    np.array(
        [
            [1, -5, 10, -10, 5, -1],
            [26, -50, 20, 20, -20, 5],
            [66, 0, -60, 0, 30, -10],
            [26, 50, 20, -20, -20, 10],
            [1, 5, 10, 10, 5, -5],
            [0, 0, 0, 0, 0, 1],
        ]
    )
    / 120
)
_SLOPES = _PIECES[:, 1:] * np.arange(1, 6)
_SIX = np.arange(6)[:, None]


@lru_cache(maxsize=128)
def _unit_splines(count: int, degree: int) -> tuple[Array, Array]:
    """The knots on [0, 1], and the matrix that takes values to coefficients."""
    from scipy.interpolate import make_interp_spline

    spline = make_interp_spline(np.linspace(0, 1, count), np.eye(count), degree)
    return spline.t, spline.c


def curve(low: float, high: float, values: Array, degree: int = 5) -> "BSpline":
    """The spline through values that run evenly, along their first axis, from ``low`` to ``high``."""
    from scipy.interpolate import BSpline

    knots, matrix = _unit_splines(len(values), degree)
    middle = values[len(values) // 2]  # taken out, so that rounding follows the spread of the values
    return BSpline.construct_fast(low + (high - low) * knots, middle + matrix @ (values - middle), degree)


@lru_cache(maxsize=32)
def _to_even_basis(count: int) -> Array:
    """The matrix from values to their quintic's coefficients on evenly spaced B-splines (de Boor and Fix)."""
    from scipy.interpolate import make_interp_spline

    spline, centres = make_interp_spline(np.arange(count), np.eye(count), 5), np.arange(-2, count + 2)
    return spline(centres) - spline(centres, 2) / 4 + spline(centres, 4) / 30


class Quintic:
    """The spline through a list or a table that runs evenly from -``reach`` to ``reach`` on each axis.

    It is level beyond. SciPy fits it, but searches for each point's cell, which takes five times as long.
    """

    def __init__(self, reach: float, values: Array) -> None:
        self._reach, self._counts = reach, values.shape
        self._middle = values.flat[values.size // 2]  # taken out, so that rounding follows the spread
        found = _to_even_basis(len(values)) @ (values - self._middle)
        self._coefficients = found if values.ndim == 1 else found @ _to_even_basis(values.shape[1]).T

    def _basis(self, x: Array, axis: int, slope: bool) -> tuple[Array, Array]:
        """The places of the six B-splines that reach each point, and their values, down the first axis."""
        density = (self._counts[axis] - 1) / (2 * self._reach)
        place = (np.minimum(np.maximum(x.ravel(), -self._reach), self._reach) + self._reach) * density
        cell = np.fmin(place, self._counts[axis] - 2).astype(int)
        powers = np.empty((6, len(place)))
        powers[0], powers[1] = 1.0, place - cell
        np.multiply(powers[1], powers[1], powers[2])
        np.multiply(powers[:3], powers[1] * powers[2], powers[3:])
        return cell + _SIX, density * _SLOPES @ powers[:5] if slope else _PIECES @ powers

    def __call__(self, first: Array, second: Array | None = None, slope: bool = False) -> Array:
        """Its height, or its slope along the last axis."""
        middle, first = 0.0 if slope else self._middle, np.asarray(first)
        if second is None:
            places, weights = self._basis(first, 0, slope)
            return middle + np.einsum("in,in->n", self._coefficients.take(places), weights).reshape(
                first.shape
            )
        if first.shape[1:] == (1,) and np.ndim(second) == 1:  # a grid is done an axis at a time
            (rows, down), (columns, across) = self._basis(first, 0, False), self._basis(second, 1, slope)
            lines = np.einsum("in,inj->jn", down, self._coefficients[rows])
            return middle + np.einsum("jm,jmn->nm", across, lines[columns])
        first, second = np.broadcast_arrays(first, second)
        (rows, down), (columns, across) = self._basis(first, 0, False), self._basis(second, 1, slope)
        flat, width = self._coefficients.ravel(), self._coefficients.shape[1]
        columns += rows[0] * width
        lines = [np.einsum("jn,jn->n", flat[row * width :].take(columns), across) for row in range(6)]
        return middle + np.einsum("in,in->n", lines, down).reshape(first.shape)
