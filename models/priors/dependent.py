"""Priors that depend on other parameters.

The parameter is ``factor * base ** power``, where the base has an ordinary prior and the factor and power
are functions of other parameters. The routes work on the base, so such a prior is non-centred by nature.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import special

from ...core import ops
from ...core.errors import PriorError
from ...core.numerics.integrate import normal_weights
from ...core.numerics.roots import solve_increasing
from ...core.types import Array, Numbers, Params, Record, Tensor
from .prior import Prior
from .tabulated import tabulate

#: The log of the factor, and the power.
Scaling = tuple[Tensor, Tensor]
_SCORES = np.linspace(-6, 6, 385)
_SCATTERED = 2048
_BLOCK = 256


def _log_linear(values: Sequence[Tensor], numbers: Sequence[Tensor]) -> Scaling:
    return sum((value * number for value, number in zip(values, numbers[1:], strict=True)), numbers[0]), 1


def _spread(shape: Tensor, exponent: Tensor, log_cap: Tensor) -> Tensor:
    """The spread of log life. A smooth cap keeps it finite under a user's prior that lets it run away."""
    return ops.exp(log_cap - ops.softplus(8 * (log_cap - exponent * ops.log(shape))) / 8)


def _from_quantile(values: Sequence[Tensor], numbers: Sequence[Tensor]) -> Scaling:
    exponent, log_cap, distance = numbers
    return distance * _spread(values[0], exponent, log_cap), 1


def _from_level(values: Sequence[Tensor], numbers: Sequence[Tensor]) -> Scaling:
    exponent, log_cap, log_time, distance, slope = numbers
    spread = _spread(values[0], exponent, log_cap)
    return log_time + distance * spread, slope * spread


def _gompertz(values: Sequence[Tensor], numbers: Sequence[Tensor]) -> Scaling:
    """Any further values move the growth to the condition at which the time holds."""
    rise = values[0] * numbers[0] * ops.exp(_log_linear(values[1:], numbers[1:])[0])
    return -ops.log(numbers[0] * ops.exprel(rise)), 1


def _series(value: Tensor, low: Tensor, high: Tensor, coefficients: Sequence[Tensor]) -> Tensor:
    """A Chebyshev series in the log of a value, by Clenshaw's rule. It is level beyond its range."""
    x = ops.minimum(ops.maximum((2 * ops.log(value) - low - high) / (high - low), -1.0), 1.0)
    if ops.symbolic(x):  # as one sum, which compiles far faster than the recurrence
        angles = np.arange(float(len(coefficients))) * np.arccos(x * (1 - 1e-15))
        return (np.cos(angles) * np.array(coefficients)).sum()
    last, before, twice = 0.0, 0.0, 2 * x
    for coefficient in coefficients[:0:-1]:
        last, before = coefficient + twice * last - before, last
    return coefficients[0] + x * last - before


def _series_power(values: Sequence[Tensor], numbers: Sequence[Tensor]) -> Scaling:
    low, high, log_level, sign, *both = numbers
    half = len(both) // 2
    power = sign * ops.exp(_series(values[0], low, high, both[half:]))
    return _series(values[0], low, high, both[:half]) - power * log_level, power


#: Each gives a `Scaling` from other parameters' values and fixed numbers. Both may be PyTensor variables.
RULES: dict[str, Callable[[Sequence[Tensor], Sequence[Tensor]], Scaling]] = {
    "times": lambda values, numbers: (ops.log(values[0]), 1),
    "log_linear": _log_linear,
    "from_quantile": _from_quantile,
    "from_level": _from_level,
    "gompertz": _gompertz,
    "series": lambda values, numbers: (_series(values[0], numbers[0], numbers[1], numbers[2:]), 1),
    "series_power": _series_power,
}


class Dependence(NamedTuple):
    rule: str
    names: tuple[str, ...]
    numbers: tuple[float, ...] = ()

    @property
    def falls(self) -> bool:
        """Whether the power is negative."""
        return self.rule == "from_level" or (self.rule == "series_power" and self.numbers[3] < 0)

    def scaling(self, params: Params) -> Scaling:
        return RULES[self.rule]([params[name] for name in self.names], self.numbers)


@dataclass(frozen=True, repr=False, kw_only=True)
class DependentPrior(Prior):
    """`logpdf`, `cdf` and `ppf` are the parameter's own, averaged over the priors of those it depends on."""

    of: Prior
    steps: tuple[Dependence, ...]
    #: What the base is, in words that follow the prior when it is printed.
    meaning: str
    #: The name of the family whose parameters the steps read, if they suit no other.
    family: str = ""
    #: The priors of the parameters that it depends on, once it is part of a model.
    others: Mapping[str, Prior] | None = field(default=None, compare=False)

    @property
    def base(self) -> Prior:
        return self.of

    @property
    def depends_on(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(name for step in self.steps for name in step.names))

    def from_base(self, value: Tensor, params: Params) -> Tensor:
        for log_factor, power in (step.scaling(params) for step in self.steps):
            linear = isinstance(power, int) and power == 1
            value = ops.exp(log_factor) * value if linear else ops.exp(log_factor + power * ops.log(value))
        return value

    def to_base(self, value: Tensor, params: Params) -> Tensor:
        for log_factor, power in (step.scaling(params) for step in reversed(self.steps)):
            linear = isinstance(power, int) and power == 1
            value = value * ops.exp(-log_factor) if linear else ops.exp((ops.log(value) - log_factor) / power)
        return value

    def base_limits(self, limits: Sequence[Tensor | None], params: Params) -> tuple[Tensor | None, ...]:
        return super().base_limits(
            limits[::-1] if sum(step.falls for step in self.steps) % 2 else limits, params
        )

    def prefixed(self, prefix: str) -> Prior:
        steps = (step._replace(names=tuple(prefix + name for name in step.names)) for step in self.steps)
        return replace(self, steps=tuple(steps), others=None)

    def among(self, priors: Mapping[str, Prior]) -> Prior:
        if not all(name in priors for name in self.depends_on):
            return self
        others = {name: priors[name] for name in self.depends_on}
        if any(prior.depends_on for prior in others.values()):
            rest = {name: prior for name, prior in priors.items() if prior is not self}  # so a circle ends
            others = {name: prior.among(rest) for name, prior in others.items()}
        return replace(self, others=others)

    def _power(self, params: Params) -> Tensor:
        power: Tensor = 1.0
        for step in self.steps:
            power = power * step.scaling(params)[1]
        return power

    def logpdf_given(self, x: Numbers, params: Params) -> Array:
        with np.errstate(all="ignore"):
            base = self.to_base(x, params)
            slope = np.where(x == 0, self.to_base(1.0, params), base / x / self._power(params))
            value = self.of.logpdf(base) + np.log(np.abs(slope))
        return np.where(value < np.inf, value, -np.inf)

    @cached_property
    def _nodes(self) -> tuple[Params, Array]:
        """Weighted values of the other parameters."""
        if self.others is None:
            raise PriorError(f"{self} has no distribution of its own until it is part of a model")
        ordered = _ancestors(self.others)
        shares, weights = special.ndtr(_SCORES)[None], normal_weights(_SCORES)
        if len(ordered) > 1:
            from scipy.stats import qmc

            shares = qmc.Sobol(len(ordered), rng=0).random(_SCATTERED).T
            weights = np.full(_SCATTERED, 1 / _SCATTERED)
        params: Params = {}
        for (name, prior), share in zip(ordered.items(), shares, strict=True):
            params[name] = prior.from_base(prior.base.ppf(share), params)
        return params, weights

    def _averaged(self, conditional: Callable[[Array, Params], Array], x: Numbers) -> Array:
        (params, weights), flat = self._nodes, np.ravel(x).astype(float)
        with np.errstate(all="ignore"):
            blocks = np.array_split(flat, len(flat) // _BLOCK + 1)
            means = [conditional(block[:, None], params) @ weights for block in blocks]
        return np.concatenate(means).reshape(np.shape(x))[()]

    def logpdf(self, x: Numbers) -> Array:
        with np.errstate(divide="ignore"):
            return np.log(self._averaged(lambda x, params: np.exp(self.logpdf_given(x, params)), x))

    def cdf(self, x: Numbers) -> Array:
        def below(x: Array, params: Params) -> Array:
            share = self.of.cdf(self.to_base(np.clip(x, *self.support), params))
            return np.where(self._power(params) > 0, share, 1 - share)

        return self._averaged(below, x)

    def ppf(self, q: Numbers) -> Array:
        shares, (lower, upper) = np.ravel(q).astype(float), self.support
        with np.errstate(all="ignore"):
            size = np.median(np.abs(self.from_base(self.of.ppf(0.6), self._nodes[0])))
            value: Callable[[Array], Array] = np.exp if lower == 0 else lambda x: size * np.sinh(x)
            scores, start = special.ndtri(shares.clip(1e-300, 1 - 1e-16)), np.log(size) * (lower == 0)
            free = solve_increasing(
                lambda x, index: special.ndtri(self.cdf(value(x)).clip(0, 1)) - scores[index],
                np.full(len(shares), start),
                3.0,
                700.0,
                1e-10,
            )
            found = np.where(shares <= 0, lower, np.where(shares >= 1, upper, value(free)))
        return found.reshape(np.shape(q))[()]

    def alone(self) -> Prior:
        landmarks = self.ppf(np.array([0.16, 0.5, 0.84]))
        return tabulate("marginal prior", self.logpdf, landmarks, self.support)

    def within(self, lower: float, upper: float = np.inf) -> Prior:
        start, stop = self.support
        return self if lower <= start and upper >= stop else self.alone().within(lower, upper)

    @property
    def support(self) -> tuple[float, float]:
        lower, upper = self.of.support
        return 0.0 if lower >= 0 else -float("inf"), float("inf") if upper > 0 else 0.0

    @property
    def truncated(self) -> bool:
        return False

    def _text(self, number: Callable[[float], str]) -> str:
        return f"{self.of._text(number)} {self.meaning}"

    def to_record(self) -> Record:
        return {"of": self.of.to_record(), "steps": self.steps, "meaning": self.meaning, "for": self.family}


def _ancestors(priors: Mapping[str, Prior]) -> dict[str, Prior]:
    """These priors, each after all that it depends on."""
    ordered: dict[str, Prior] = {}
    for name, prior in priors.items():
        ordered |= _ancestors(getattr(prior, "others", None) or {}) | {name: prior}
    return ordered


def depending(prior: Prior, step: Dependence, meaning: str, family: str = "") -> DependentPrior:
    """The prior of a value that is found from this one's by a further step."""
    if isinstance(prior, DependentPrior):
        return replace(prior, steps=(*prior.steps, step), meaning=f"{prior.meaning} {meaning}", others=None)
    return DependentPrior("dependent", (), of=prior, steps=(step,), meaning=meaning, family=family)


def on_clock(prior: Prior, time_power: float, shift: Dependence, meaning: str) -> DependentPrior:
    """A prior that holds where log life exceeds the reference's by ``shift``, a "log_linear" step."""

    def scaled(factor: float) -> tuple[float, ...]:
        return tuple(factor * number for number in shift.numbers)

    if isinstance(prior, DependentPrior):  # the one rule that reads a parameter with a unit
        steps = (
            Dependence(step.rule, step.names + shift.names, (step.numbers[0], *scaled(-1)))
            if step.rule == "gompertz"
            else step
            for step in prior.steps
        )
        prior = replace(prior, steps=tuple(steps))
    return depending(prior, shift._replace(numbers=scaled(-time_power)), meaning)
