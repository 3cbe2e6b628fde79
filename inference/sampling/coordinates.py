"""The coordinates over which NUTS moves."""

import numpy as np

from ...core import ops
from ...core.numerics.optimize import Mode
from ...core.types import Array, Params, Tensor
from ...models.specification import Specification
from ...models.structures.base import batch_effects


class Coordinates:
    """A point has the stated parameters' free coordinates, then the batches' effects in their `unit`.

    White coordinates measure it from the mode, the first part of it along the mode's axes. Both run along
    the last axis of an array.
    """

    def __init__(self, specification: Specification, mode: Mode) -> None:
        self.specification, effects = specification, batch_effects(specification.family)
        stated = list(specification.stated_priors)
        names = stated + [name for one in effects for name in one.names]
        self.places = {name: place for place, name in enumerate(names)}
        self._own_order = np.array([self.places[name] for name in specification.names])
        self._effects = effects
        order = np.argsort(self._own_order)
        self.centre, params = mode.centre[order], specification.to_params(mode.centre)
        for one in effects:
            unit = one.unit(params[one.sd])
            self.centre[[self.places[name] for name in one.names]] = [
                params[name] / unit for name in one.names
            ]
        self.axes = mode.axes[np.ix_(order[: len(stated)], order[: len(stated)])]
        spiked = [name for name, prior in specification.priors.items() if (prior.as_gamma() or (1,))[0] < 1]
        #: Where each of these turns from logarithmic to linear. Two priors that pile up at zero give long
        #: arms, and a step that suits an arm would diverge on the wall that a logarithm makes at its end.
        self.knees = {name: float(self.centre[self.places[name]]) for name in spiked if len(spiked) > 1}

    def bent(self, name: str, x: Tensor) -> tuple[Tensor, Tensor]:
        """The free coordinate of a parameter that has a knee, and the log Jacobian but for a constant."""
        beyond = ops.maximum(x - self.knees[name], -700.0)
        log_size = ops.log(ops.softplus(beyond))
        return x - beyond + log_size - np.log(np.log(2)), -ops.softplus(-beyond) - log_size

    def point(self, white: Array) -> Array:
        whitened = len(self.axes)
        return self.centre + np.concatenate([white[..., :whitened] @ self.axes.T, white[..., whitened:]], -1)

    def _free(self, points: Array) -> tuple[Array, Array]:
        """The specification's own coordinates, and the log Jacobian of the change but for a constant."""
        rows, log_jacobian = np.moveaxis(points, -1, 0).copy(), np.zeros(points.shape[:-1])
        specification = self.specification
        for name in self.knees:
            rows[self.places[name]], change = self.bent(name, rows[self.places[name]])
            log_jacobian += change
        for one in self._effects:
            sd = specification.to_params(rows[self._own_order])[one.sd]
            places, transform = (
                [self.places[name] for name in one.names],
                specification.transforms[specification.names.index(one.names[0])],
            )
            rows[places] = transform.free(rows[places] * one.unit(sd) / sd)
            log_jacobian += len(places) * np.log(one.unit(sd) / sd)
        return rows[self._own_order], log_jacobian

    def params(self, points: Array) -> Params:
        return self.specification.to_params(self._free(points)[0])

    def log_density(self, points: Array) -> Array:
        with np.errstate(all="ignore"):
            free, log_jacobian = self._free(points)
        return self.specification.log_density(free) + log_jacobian

    def start(self, seed: int) -> Array:
        """White coordinates for a chain to start from: scattered, but not far down a steep side."""
        white = np.random.default_rng(seed).uniform(-1, 1, len(self.centre))
        trials = np.append(0.5 ** np.arange(20), 0)[:, None] * white
        heights = self.log_density(self.point(trials))
        return trials[np.argmax(heights >= heights[-1] - 10 - len(white))]
