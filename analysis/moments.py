"""Whether a posterior moment exists.

Averaging draws or nodes always gives a number, even when the integral diverges. So the integrand is also
probed far out along the free coordinates, where a divergent one stops falling.
"""

from collections.abc import Callable

import numpy as np

from ..likelihoods.ops import Array, Params
from ..models.specification import PriorSpace
from .peak import grid

_STEPS = np.array([0.5, 1, 2, 3, 4, 6, 8, 12, 17, 25, 100 / 3, 50, 200 / 3, 100, 200])
_FEW_STEPS = np.array([1.0, 4, 12, 50, 100, 200])
_OVERFLOW = 710.0
_BLOCK = 2**19

# Called as function(params, index), giving the log of the size of what is integrated.
LogSize = Callable[[Params, Array], Array]


class TailProbe:
    """A grid around the centre of a density, reaching to exp(200) times each parameter and back."""

    def __init__(self, space: PriorSpace, centre: Array) -> None:
        steps = _STEPS if len(centre) <= 2 else _FEW_STEPS
        offsets = grid([np.concatenate([-steps, [0.0], steps])] * len(centre))
        reach = np.abs(offsets).max(axis=0)
        real = np.array([axis.form == "real" for axis in space.axes])
        free = centre[:, None] + np.where(real[:, None], np.sinh(offsets), offsets)
        depth = space.log_density(free) - space.log_density(centre)
        # Far above the centre is rounding noise among huge terms.
        kept = (depth > -np.inf) & (depth < 50)
        self.params, self._depth = space.to_params(free[:, kept]), depth[kept]
        self._inner, self._outer = reach[kept] == 100, reach[kept] == 200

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
            inner, outer, far[index] = (
                terms.max(axis=1, where=part, initial=-np.inf)
                for part in (self._inner, self._outer, self._depth < -beyond)
            )
            level = (outer >= inner - 1e-6) & (outer > -np.inf) & (inner > -np.inf)
            infinite[index], worst[index] = level | (terms.max(axis=1) > _OVERFLOW), terms.argmax(axis=1)
        return infinite, worst, far
