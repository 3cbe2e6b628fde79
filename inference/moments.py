"""Whether a posterior moment exists.

Averaging draws or nodes always gives a number, even when the integral diverges. So the integrand is also
probed far out along the free coordinates, where a divergent one overflows or stops falling.
"""

import itertools
from collections.abc import Callable
from functools import cache

import numpy as np

from ..core.numerics.optimize import grid
from ..core.types import Array, Params
from ..models.priors.space import ParameterSpace

_STEPS = np.array([0.5, 1, 2, 3, 4, 6, 8, 12, 17, 25, 100 / 3, 50, 200 / 3, 100, 200])
_FEW_STEPS = np.array([1.0, 4, 12, 50, 100, 200])
_OVERFLOW = 710.0
_LOST = -1e13  # below this, rounding hides whether a log still falls
_BLOCK = 2**19

# Called as function(params, index), giving the log of the size of what is integrated.
LogSize = Callable[[Params, Array], Array]


@cache
def _offsets(size: int) -> tuple[Array, Array]:
    """Points as columns, and the three points of each ray, at 50, 100 and 200.

    Along a ray the large coordinates grow together and the small ones stay put.
    """
    steps = _STEPS if size <= 2 else _FEW_STEPS
    steps = np.concatenate([-steps, [0.0], steps])
    points = grid([steps] * min(size, 3))
    if size > 3:  # the planes of two coordinates, or for very many the axes alone
        plane, unit = grid([steps] * 2), np.eye(size)
        pairs = itertools.combinations(range(size), 2) if size <= 8 else ((one, one) for one in range(size))
        points = np.unique(
            np.hstack([unit[:, pair] @ (plane * [[1], [pair[0] != pair[1]]]) for pair in pairs]), axis=1
        )
    ends = np.flatnonzero(np.abs(points).max(axis=0) == 200)
    nearer = [np.where(np.abs(points[:, ends]) > 20, share, 1) * points[:, ends] for share in (1 / 4, 1 / 2)]
    places = points.shape[1] + np.arange(2 * len(ends)).reshape(2, -1)
    return np.hstack([points, *nearer]), np.vstack([places, ends])


class TailProbe:
    """A grid around the centre of a density, reaching to exp(200) times each parameter and back."""

    def __init__(self, space: ParameterSpace, centre: Array) -> None:
        offsets, rays = _offsets(len(centre))
        real = np.array([transform.form == "real" for transform in space.transforms])
        free = centre[:, None] + np.where(real[:, None], np.sinh(offsets), offsets)
        depth = space.log_density(free) - space.log_density(centre)
        # Far above the centre is rounding noise among huge terms.
        kept = (depth > -np.inf) & (depth < 50)
        with np.errstate(over="ignore"):
            self.params = space.to_params(free[:, kept])
        self._depth = (depth + np.log(np.cosh(offsets[real])).sum(axis=0))[kept]
        rays = (kept.cumsum() - 1)[rays[:, kept[rays].all(axis=0)]]
        # A ray on which the density itself still rises is only nearing a ridge, and says nothing of the tail.
        falling = (np.diff(self._depth[rays], axis=0) < -1e-3).all(axis=0) & (self._depth[rays[2]] > _LOST)
        self._rays = rays[:, falling]

    def look(self, log_size: LogSize, count: int, beyond: float) -> tuple[Array, Array, Array]:
        """For each function: whether its mean is infinite, the grid point that weighs most, and the log
        of the largest contribution from where the density is below exp(-beyond) of the centre's."""
        infinite, worst, far = np.zeros(count, bool), np.zeros(count, int), np.zeros(count)
        step = max(1, _BLOCK // len(self._depth))
        for start in range(0, count, step):
            index = np.arange(start, min(start + step, count))
            with np.errstate(all="ignore"):
                terms = log_size(self.params, index[:, None]) + self._depth + 0.0 * index[:, None]
                terms[np.isnan(terms)] = -np.inf
                near, middle, end = np.moveaxis(terms[:, self._rays], 1, 0)
                # Not falling, and not bending over so fast that it soon will.
                level = (end - middle > -1e-6) & (end - middle > middle - near - 1e-6) & (end > _LOST)
            far[index] = terms.max(axis=1, where=self._depth < -beyond, initial=-np.inf)
            infinite[index] = level.any(axis=1) | (terms.max(axis=1) > _OVERFLOW)
            worst[index] = terms.argmax(axis=1)
        return infinite, worst, far
