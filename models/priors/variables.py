"""Priors as variables of a PyMC model. Importing this file imports PyMC."""

import re
from dataclasses import dataclass

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.distributions import transforms

from ...core import ops
from ...core.transforms import Transform
from ...core.types import Array, Params, Tensor
from ...likelihoods.random_variable import named_variable
from .dependent import DependentPrior
from .prior import Prior
from .transforms import Bounded, Relative, Standardized

#: The lower and upper limit that other parameters set, or None.
Limits = tuple[Tensor | None, Tensor | None]


class LogNormalRV(type(pm.LogNormal.rv_op)):  # type: ignore[misc]
    pass


class LogNormal(pm.LogNormal):
    """PyMC's lognormal, started at its median. A wide one's mean is many powers of ten too high."""

    rv_op = LogNormalRV()

    def support_point(variable: Tensor, size: Tensor, mu: Tensor, sigma: Tensor) -> Tensor:
        return pt.full(variable.shape, pt.exp(mu))


def prior_variable(
    name: str, prior: Prior, transform: Transform, params: Params, limits: Limits = (None, None)
) -> Tensor:
    """A variable with this prior, kept within the transform's bounds and the limits."""
    limited = any(end is not None for end in limits)
    if not isinstance(prior, DependentPrior):
        native = prior.kind.pymc and not limited
        return _independent(name, prior, transform) if native else _named(name, prior, transform, limits, ())
    scaling = _scaling(prior, params)
    if _is_whole(prior.base, transform) and not limited:
        variable = _scaled(name, prior.base, *scaling)
        if variable is not None:
            return variable
    lower, upper = prior.base_limits(limits, params)
    return _named(name, prior.base, transform, (lower, upper), scaling)


def _is_whole(prior: Prior, transform: Transform) -> bool:
    return not prior.truncated and transform.bounds == prior.support


def _keywords(prior: Prior) -> dict[str, Tensor]:
    # As arrays: PyMC would store a Python float in single precision where that looks lossless.
    return dict(zip(prior.kind.pymc[1:], map(np.array, prior.arguments), strict=True))


def _independent(name: str, prior: Prior, transform: Transform) -> Tensor:
    distribution = LogNormal if prior.name == "lognormal" else getattr(pm, prior.kind.pymc[0])
    options = {}
    # The transform, not the prior, keeps a location below the first failure: no cliff for NUTS to fall off.
    if not _is_whole(prior, transform) or (transform.form == "real" and transform.second != 1):
        options["default_transform"] = Bounded(transform)
    if not prior.truncated:
        return distribution(name, **_keywords(prior), **options)
    whole = prior.kind.support(*prior.arguments)
    lower, upper = (
        None if end == own else np.array(end) for end, own in zip(prior.support, whole, strict=True)
    )
    return pm.Truncated(name, distribution.dist(**_keywords(prior)), lower, upper, **options)


def _scaling(prior: DependentPrior, params: Params) -> tuple[Tensor, ...]:
    """The log of the factor in ``factor * base ** power``, and then the power unless it is one."""
    log_factor = pt.zeros(())
    power: Tensor | int = 1
    for further, exponent in (step.scaling(params) for step in prior.steps):
        log_factor, power = further + exponent * log_factor, exponent * power
    return (log_factor,) if isinstance(power, int) else (log_factor, power)


def _scaled(name: str, base: Prior, log_factor: Tensor, power: Tensor | None = None) -> Tensor | None:
    """The scaled variable, if it has a distribution of PyMC's."""
    arguments = [np.array(argument) for argument in base.arguments]
    if base.name == "lognormal":
        centre, sd = arguments if power is None else (power * arguments[0], abs(power) * arguments[1])
        transform = Standardized(base.arguments[1], log=True)
        return LogNormal(name, log_factor + centre, sd, default_transform=transform)
    if base.name == "normal" and power is None:
        mean, sd = (pt.exp(log_factor) * argument for argument in arguments)
        return pm.Normal(name, mean, sd, default_transform=Standardized(10.0, log=False))
    if base.name == "gamma" and power is None:
        return pm.Gamma(
            name,
            arguments[0],
            arguments[1] * pt.exp(-log_factor),
            default_transform=Relative(base.arguments[1]),
        )
    return None


def _named(
    name: str, prior: Prior, transform: Transform, limits: Limits, scaling: tuple[Tensor, ...]
) -> Tensor:
    bounded = Bounded(transform, limits[0] is not None, limits[1] is not None, len(scaling))
    further = [*(end for end in limits if end is not None), *scaling]
    # A table has no arguments to print, so it shows its median.
    inputs = [*map(np.array, prior.arguments or [prior.ppf(0.5)]), *further]
    label = prior.kind.pymc[0] if prior.kind.pymc else re.sub(r"[\W_]", "", prior.name.title())
    return named_variable(
        name,
        ("", "Scaled", "Power")[len(scaling)] + "Truncated" * prior.truncated + label,
        _PriorSource(prior, bounded),
        inputs,
        ",".join(["()"] * len(inputs)) + "->()",
        None,
        default_transform=transforms.log if transform.bounds == (0, np.inf) and not further else bounded,
    )


@dataclass(frozen=True, eq=False)
class _PriorSource:
    """A prior that PyMC lacks, or that other parameters limit.

    It stays a free variable, not a `Deterministic` of its base, so a fit's draws suffice to predict from.
    """

    prior: Prior
    bounded: Bounded

    def logp(self, value: Tensor, *inputs: Tensor) -> Tensor:
        prior, bounded = self.prior, self.bounded
        base, limited = bounded.to_base(value, *inputs), bounded.lower or bounded.upper
        lower, upper = bounded.given(*inputs).bounds if limited else map(np.array, prior.support)
        density = prior.kind.kernel(base, ops.log(base), *inputs[: len(prior.arguments)])
        density = density + np.array(prior.log_constant) - bounded.log_slope(base, *inputs)
        return ops.where((base >= lower) & (base <= upper), density, -np.inf)

    def random(self, *inputs: Array, rng: np.random.Generator, size: tuple[int, ...] | None) -> Array:
        """With no regard to the limits, which are mostly the data's."""
        with np.errstate(all="ignore"):
            return self.bounded.from_base(self.prior.ppf(rng.random(size)), *inputs)

    def support_point(self, *inputs: Tensor) -> Tensor:
        middle = self.prior.ppf(np.mean(self.prior.cdf(np.array(self.bounded.transform.bounds))))
        return self.bounded.backward(self.bounded.free(pt.as_tensor(np.array(middle)), *inputs), *inputs)
