"""A model in full: data, family and priors, checked against one another."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from ..likelihoods import core, ops
from ..likelihoods.data import LifeData, require_data
from ..likelihoods.errors import DataError, LifetestError, NoClosedFormError, PriorError
from ..likelihoods.family import Family, get_family, is_built_in
from ..likelihoods.ops import Array, Params
from .axis import Axis
from .foreign_priors import as_prior
from .priors import Prior


def family_with_priors(family: Any, priors: Any, complete: bool = True) -> tuple[Family, dict[str, Prior]]:
    """The family in the form that the priors' keys choose, and the priors cut to its parameters' ranges."""
    priors = {} if priors is None else priors
    if not isinstance(priors, Mapping):
        raise PriorError("priors must be a dict by parameter, such as {'rate': 'gamma(2, 1000)'}")
    chosen = get_family(family, priors)
    resolved = {}
    for name, parameter in chosen.parameters.items():
        if name in priors:
            try:
                resolved[name] = as_prior(priors[name]).within(0.0 if parameter.positive else -np.inf)
            except PriorError as error:
                raise PriorError(f"the prior for {name}: {error}") from None
        elif complete:
            raise PriorError(f"{chosen!r} needs a prior for {name}: there are no data to scale a default by")
    return chosen, resolved


def prior_axis(prior: Prior, ceiling: float = np.inf) -> Axis:
    lower, upper = prior.support
    if np.isfinite(lower) or np.isfinite(min(upper, ceiling)):
        return Axis.spanning(lower, min(upper, ceiling))
    low, middle, high = prior.ppf(np.array([0.16, 0.5, 0.84]))
    return Axis.spanning(lower, upper, middle, (high - low) / 2)


def log_prior_term(prior: Prior, axis: Axis, free: Array, value: Array, arguments: Sequence[Array]) -> Array:
    """One parameter's log prior over its free coordinate, without the constant."""
    return prior.kind.kernel(value, axis.log_value(free, value), *arguments) + axis.log_jacobian(free)


class PriorSpace:
    """The priors of a family, over free coordinates."""

    def __init__(self, family: Family, priors: dict[str, Prior], ceilings: Mapping[str, float]) -> None:
        self.family, self.priors, self.ceilings = family, priors, ceilings
        self.names = list(priors)

    @cached_property
    def axes(self) -> list[Axis]:
        return [prior_axis(prior, self.ceilings.get(name, np.inf)) for name, prior in self.priors.items()]

    def to_params(self, free: Sequence[Array]) -> Params:
        return {name: axis.value(x) for name, axis, x in zip(self.names, self.axes, free, strict=True)}

    def to_free(self, params: Params) -> Array:
        return np.array([axis.free(params[name]) for name, axis in zip(self.names, self.axes, strict=True)])

    def log_prior(self, free: Sequence[Array], params: Params) -> Array:
        return sum(
            log_prior_term(prior, axis, x, params[name], prior.arguments) + prior.log_constant
            for (name, prior), axis, x in zip(self.priors.items(), self.axes, free, strict=True)
        )

    def log_likelihood(self, params: Params) -> Array:
        return 0.0

    def log_density(self, free: Sequence[Array]) -> Array:
        """The log of prior times likelihood, over free coordinates."""
        with np.errstate(all="ignore"):
            params = self.to_params(free)
            value = self.log_prior(free, params) + self.log_likelihood(params)
        return np.where(value < np.inf, value, -np.inf)


class Specification(PriorSpace):
    """Data, family and priors. ``defaults`` names the parameters whose prior was not given."""

    def __init__(self, data: LifeData, family: Any, priors: Any = None) -> None:
        self.data = require_data(data)
        chosen, given = family_with_priors(family, priors, complete=False)
        core.check_support(chosen, data)
        self.all_terms = core.Terms.of(data)
        #: What the likelihood is evaluated on; a route may swap in a condensed copy that it has checked.
        self.terms = self.all_terms
        self.first_failure = float(data.merged.upper.min())
        self.defaults = tuple(name for name in chosen.parameters if name not in given)
        ceilings = chosen.ceilings(self.first_failure)
        if self.defaults:
            given = default_priors(chosen, data) | given
        super().__init__(chosen, {name: given[name] for name in chosen.parameters}, ceilings)
        for name, ceiling in ceilings.items():
            if self.priors[name].support[0] >= ceiling:
                raise PriorError(
                    f"the prior {self.priors[name]} puts the {name} at or after the first failure, "
                    f"{ceiling:g}"
                )
        if not is_built_in(chosen):
            self._check_formulas()

    def log_likelihood(self, params: Params) -> Array:
        return core.evaluate(self.family, self.terms, params)

    def gamma_prior(self, name: str) -> tuple[float, float]:
        """The shape and rate that a closed form needs, or the reason that there is none."""
        self.require_no_intervals()
        found = self.priors[name].as_gamma()
        if found is None:
            raise NoClosedFormError(f"the closed form needs a gamma prior on {name}, not {self.priors[name]}")
        return found

    def require_no_intervals(self) -> None:
        if self.all_terms.intervals.size:
            raise NoClosedFormError("there is no closed form with interval- or left-censored failures")

    def _check_formulas(self) -> None:
        """A user's hazard and cumulative hazard must describe the same distribution."""
        family, time = self.family, max(self.data.end, 1e-30) * np.array([0.1371, 0.4193, 0.8317])
        params = {name: ops.widen(prior.ppf(np.array([0.4, 0.6]))) for name, prior in self.priors.items()}
        with np.errstate(all="ignore"):
            before, level, after = (
                family.cumulative_hazard(time * (1 + h), **params) for h in (-1e-6, 0, 1e-6)
            )
            slope, hazard = (after - before) / 2e-6, time * np.exp(family.log_hazard(time, **params))
            usable = (level > 1e-100) & (level < 1e3) & (slope > 1e-4 * level)
            if (usable & ~(np.abs(hazard / slope - 1) < 1e-3)).any():
                raise LifetestError(
                    f"{family.name}: the hazard is not the slope of the cumulative hazard. "
                    "Check both formulas; "
                    "a hazard with jumps needs its own cumulative_hazard"
                )
            if type(family).inverse_cumulative_hazard is not Family.inverse_cumulative_hazard:
                back = family.inverse_cumulative_hazard(level, **params)
                if (usable & ~(np.abs(back / time - 1) < 1e-4)).any():
                    raise LifetestError(
                        f"{family.name}: inverse_cumulative_hazard does not undo cumulative_hazard"
                    )


def default_priors(family: Family, data: LifeData) -> dict[str, Prior]:
    """Weak priors that follow the data's time unit."""
    rows = data.merged
    time = np.where(rows.failed, (rows.lower + rows.upper) / 2, rows.lower)
    total = float(rows.count @ time)
    if total == 0:
        raise DataError("every time is zero, so the data give no time scale for default priors")
    units = int(rows.count[(time > 0) | rows.failed].sum())
    texts = family.default_priors(total / units, data.end, total / max(data.failures, 1))
    for name, ceiling in family.ceilings(float(rows.upper.min())).items():
        if ceiling == 0:  # a failure at time zero leaves no room above it
            texts[name] = f"uniform({-data.end!r}, 0)"
    return family_with_priors(family, texts)[1]
