"""The scales on which PyMC's samplers meet the parameters. Importing this file imports PyMC.

Samplers start within one unit of a variable's support point on its transformed scale, and start with steps of
that size. These transforms make that scale a natural one, whatever the unit of time.
"""

from collections.abc import Callable

import numpy as np
import pytensor.tensor as pt
from pymc.distributions import transforms

from ...core import ops
from ...core.transforms import Transform
from ...core.types import Numbers, Tensor


def interval(lower: Numbers, upper: Numbers) -> transforms.Transform:
    """PyMC's interval transform, except that a start outside the interval moves to its middle."""
    return Bounded(Transform.spanning(float(lower), float(upper)))


class Bounded(transforms.Transform):
    """One of our transforms, of a prior's base.

    The variable's last inputs are a further ``lower`` and ``upper`` limit on the base, where there are such,
    and then ``scaling`` more: none, the log of a factor, or that and a power.
    """

    ndim_supp = 0

    def __init__(
        self, transform: Transform, lower: bool = False, upper: bool = False, scaling: int = 0
    ) -> None:
        self.transform, self.lower, self.upper, self.scaling = transform, lower, upper, scaling
        self.name = "scaled" if transform.form == "real" and not (lower or upper) else "interval"

    def given(self, *inputs: Tensor) -> Transform:
        first, second = (pt.constant(end, dtype="float64") for end in self.transform[1:3])
        own, last = self.transform._replace(first=first, second=second), -1 - self.scaling
        return own.within(
            inputs[last - self.upper] if self.lower else None, inputs[last] if self.upper else None
        )

    def from_base(self, base: Tensor, *inputs: Tensor) -> Tensor:
        if self.scaling == 2:
            return ops.exp(inputs[-2] + inputs[-1] * ops.log(base))
        return base * ops.exp(inputs[-1]) if self.scaling else base

    def to_base(self, value: Tensor, *inputs: Tensor) -> Tensor:
        if self.scaling == 2:
            return ops.exp((ops.log(value) - inputs[-2]) / inputs[-1])
        return value * ops.exp(-inputs[-1]) if self.scaling else value

    def log_slope(self, base: Tensor, *inputs: Tensor) -> Tensor:
        """Of the value against the base."""
        if self.scaling == 2:
            return inputs[-2] + ops.log(abs(inputs[-1])) + (inputs[-1] - 1) * ops.log(base)
        return inputs[-1] if self.scaling else pt.zeros_like(base)

    def free(self, base: Tensor, *inputs: Tensor) -> Tensor:
        # The prior's own centre, where a sampler would start, may lie past the first failure.
        transform = self.given(*inputs)
        lower, upper = transform.bounds
        return pt.where((base > lower) & (base < upper), transform.free(base), 0.0)

    def forward(self, value: Tensor, *inputs: Tensor) -> Tensor:
        return self.free(self.to_base(value, *inputs), *inputs)

    def backward(self, value: Tensor, *inputs: Tensor) -> Tensor:
        return self.from_base(self.given(*inputs).value(value), *inputs)

    def log_jac_det(self, value: Tensor, *inputs: Tensor) -> Tensor:
        transform = self.given(*inputs)
        return transform.log_jacobian(value) + self.log_slope(transform.value(value), *inputs)


class Standardized(transforms.Transform):
    """A normal or lognormal variable's z-score times ``spread``: the non-centred form, under its own name."""

    name, ndim_supp = "standardized", 0

    def __init__(self, spread: float, log: bool) -> None:
        self.spread, self.log = np.array(spread), log

    def forward(self, value: Tensor, *inputs: Tensor) -> Tensor:
        return ((pt.log(value) if self.log else value) - inputs[-2]) * self.spread / inputs[-1]

    def backward(self, value: Tensor, *inputs: Tensor) -> Tensor:
        normal = inputs[-2] + inputs[-1] / self.spread * value
        return pt.exp(normal) if self.log else normal

    def log_jac_det(self, value: Tensor, *inputs: Tensor) -> Tensor:
        step = inputs[-1] / self.spread
        return pt.log(step) + (inputs[-2] + step * value if self.log else pt.zeros_like(value))


class InUnits(transforms.Transform):
    """A normal variable over a unit that depends on its standard deviation."""

    name, ndim_supp = "standardized", 0

    def __init__(self, unit: Callable[[Tensor], Tensor]) -> None:
        self.unit = unit

    def forward(self, value: Tensor, *inputs: Tensor) -> Tensor:
        return value / self.unit(inputs[-1])

    def backward(self, value: Tensor, *inputs: Tensor) -> Tensor:
        return value * self.unit(inputs[-1])

    def log_jac_det(self, value: Tensor, *inputs: Tensor) -> Tensor:
        return pt.log(self.unit(inputs[-1])) + pt.zeros_like(value)


class Relative(transforms.Transform):
    """The log of a gamma variable, were its rate the fixed one given."""

    name, ndim_supp = "relative", 0

    def __init__(self, rate: float) -> None:
        self.rate = np.array(rate)

    def forward(self, value: Tensor, *inputs: Tensor) -> Tensor:
        return pt.log(value / inputs[-1] / self.rate)

    def backward(self, value: Tensor, *inputs: Tensor) -> Tensor:
        return pt.exp(value) * inputs[-1] * self.rate

    def log_jac_det(self, value: Tensor, *inputs: Tensor) -> Tensor:
        return value + pt.log(inputs[-1] * self.rate)


class PartlyLinear(transforms.Transform):
    """A transform to the log of a prior's base, made linear in the base between ``low`` and ``high``."""

    ndim_supp = 0

    def __init__(self, to_log: transforms.Transform, low: float, high: float) -> None:
        self.to_log, self.name = to_log, to_log.name
        self.high, self.slope = np.array(high), np.array(low / high)

    def _log(self, value: Tensor) -> Tensor:
        return pt.log(self.high * pt.expm1(self.slope * pt.softplus(value)))

    def forward(self, value: Tensor, *inputs: Tensor) -> Tensor:
        softened = pt.softplus(self.to_log.forward(value, *inputs) - np.log(self.high)) / self.slope
        return softened + pt.log1mexp(-softened)

    def backward(self, value: Tensor, *inputs: Tensor) -> Tensor:
        return self.to_log.backward(self._log(value), *inputs)

    def log_jac_det(self, value: Tensor, *inputs: Tensor) -> Tensor:
        rise = np.log(self.high * self.slope) + self.slope * pt.softplus(value) - pt.softplus(-value)
        return self.to_log.log_jac_det(self._log(value), *inputs) + rise - self._log(value)
