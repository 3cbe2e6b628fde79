"""Units that come from two populations, so that reliabilities mix. In `Defective` one of them never fails."""

import functools
from dataclasses import replace

import numpy as np

from ...core import ops
from ...core.types import Params, Tensor
from ...likelihoods.data import LifeData
from ...likelihoods.family import Family, Parameter, Time, hazard_from_zero
from ...likelihoods.registry import FamilyLike
from ..priors.prior import Prior, named_prior
from .base import elements
from .composite import Composite, as_part
from .guesses import Guess, failures_alone, guesses

_HUGE, _TINY = np.array(1e300), 1e-300  # PyTensor 2 would warn of overflow in so large a plain float


class Populations(Composite):
    """The first part holds a share of the units. The rest follow a second part, or else never fail."""

    #: The name of that share.
    share: str

    def part_priors(self, prefix: str, rows: LifeData) -> dict[str, Prior]:
        """With firmer shapes. Nobody knows which units a part holds, so an extreme one can always hide."""
        priors = super().part_priors(prefix, rows)
        for name, prior in priors.items():
            if (
                self.parameters[name] == Parameter()
                and prior.name == "lognormal"
                and prior.arguments[1] > 1.5
            ):
                priors[name] = replace(prior, arguments=(prior.arguments[0], prior.arguments[1] / 2))
        return priors

    def _log_shares(self, params: Params, levels: list[Tensor] | None = None) -> list[Tensor]:
        """Each population's share of new units, or of the survivors of these cumulative hazards."""
        share = params[self.share]
        logs = [ops.log(share), ops.log1p(-ops.minimum(share, 1 - 1e-16) if ops.symbolic(share) else -share)]
        if levels is None:
            return logs
        first, second = (ops.minimum(level, _HUGE) for level in (*levels, 0.0)[:2])
        odds = logs[0] - logs[1] + (second - first)
        return [-ops.softplus(-odds), -ops.softplus(odds)]

    def _mixed_level(self, logs: list[Tensor], levels: list[Tensor]) -> Tensor:
        """Through the share failed while that is small, and through the share left once that is."""
        failed = sum(-ops.exp(log) * ops.expm1(-level) for log, level in zip(logs, levels, strict=False))
        early = -ops.log1p(-ops.minimum(failed, 0.6))
        if not ops.symbolic(failed) and np.all(failed < 0.5):
            return early
        left = (log - ops.minimum(level, _HUGE) for log, level in zip(logs, (*levels, 0.0), strict=False))
        return ops.where(failed < 0.5, early, -ops.logaddexp(*left))

    def _mixed(self, logs: list[Tensor], terms: list[Tensor]) -> Tensor:
        if ops.symbolic(*terms):
            terms = [ops.maximum(term, np.array(-_HUGE)) for term in terms]
        return functools.reduce(ops.logaddexp, (log + term for log, term in zip(logs, terms, strict=False)))

    def _at_start(self, start: Tensor, params: Params) -> list[Tensor]:
        levels = [hazard_from_zero(part, start, self.own(key, params)) for key, part in self.parts.items()]
        return self._log_shares(params, levels)

    def cumulative_hazard(self, time: Tensor, **params: Tensor) -> Tensor:
        return self._mixed_level(self._log_shares(params), self._levels(params, time))

    def _levels(self, params: Params, *times: Tensor) -> list[Tensor]:
        levels = self.each("cumulative_hazard" if len(times) == 1 else "hazard_between", params, *times)
        # A part that has long died out may overflow, which says nothing about the other.
        return [level if ops.symbolic(level) else np.fmin(level, _HUGE) for level in levels]

    def hazard_between(self, start: Tensor, stop: Tensor, **params: Tensor) -> Tensor:
        return self._mixed_level(self._at_start(start, params), self._levels(params, start, stop))

    def log_density(self, time: Tensor, **params: Tensor) -> Tensor:
        terms = self.each("log_density", params, time)
        terms = [term if ops.symbolic(term) else np.fmax(term, -np.inf) for term in terms]
        return self._mixed(self._log_shares(params), terms)

    def log_hazard(self, time: Tensor, **params: Tensor) -> Tensor:
        terms = [ops.minimum(term, np.array(1e200)) for term in self.each("log_hazard", params, time)]
        return self._mixed(self._log_shares(params, self._levels(params, time)), terms)

    def log_fails_between(self, start: Tensor, stop: Tensor, **params: Tensor) -> Tensor:
        levels = self._levels(params, start, stop)
        terms = [ops.log1mexp(-(ops.maximum(one, _TINY) if ops.symbolic(one) else one)) for one in levels]
        return self._mixed(self._at_start(start, params), terms)


class Defective(Populations):
    r"""Only a fraction of the units can ever fail, and those follow the family.

    .. math:: R(t) = 1 - p + p\, R_0(t)

    Use it when failures come early and then stop while many units still run, as in burn-in. It is also called
    the limited failure population or cure model. It adds the parameter ``fraction``. Quantiles above the
    fraction are infinite, and so is the mean life.

    Parameters
    ----------
    family
        The life of the units that can fail.

    Examples
    --------
    >>> import lifetest as lt
    >>> data = lt.LifeData([12, 25, 33, 48, 70, 500], [1, 1, 1, 1, 1, 0], [1, 1, 1, 1, 1, 15])
    >>> best = lt.mle(data, lt.Defective("weibull"))
    >>> print(f"{best['fraction']:.2f} {best['shape']:.3f} {best.quantile(0.5)}")
    0.25 2.002 inf
    """

    share = "fraction"

    def __init__(self, family: FamilyLike) -> None:
        part = as_part(family, "Defective")
        self.name, self.earliest = f"defective({part.name})", part.earliest
        self.assemble({"": part}, {"fraction": Parameter(upper=1.0)})

    def _own_level(self, level: Tensor, fraction: Tensor) -> Tensor:
        """The cumulative hazard of the defective units, when the whole population's reaches a level."""
        with np.errstate(all="ignore"):
            failed = -np.expm1(-level) / fraction
            return np.where(fraction >= 1, level, np.where(failed < 1, -np.log1p(-failed), np.inf))

    def _inverse(self, formula: str, level: Tensor, params: Params) -> Tensor:
        own = self._own_level(level, params["fraction"])
        return np.where(own < np.inf, self.each(formula, params, np.where(own < np.inf, own, 1.0))[0], np.inf)

    def inverse_cumulative_hazard(self, level: Tensor, **params: Tensor) -> Tensor:
        return self._inverse("inverse_cumulative_hazard", level, params)

    def log_inverse(self, level: Tensor, **params: Tensor) -> Tensor:
        return self._inverse("log_inverse", level, params)

    def log_mean_life(self, **params: Tensor) -> Tensor:
        # A drawn fraction can round to one, but only a maximum on the boundary means it.
        whole = np.ndim(params["fraction"]) == 0 and params["fraction"] >= 1
        shape = np.broadcast_shapes(*map(np.shape, params.values()))
        return self.each("log_mean_life", params)[0] if whole else np.full(shape, np.inf)

    def ceilings(self, first_failure: Time) -> dict[str, Time]:
        return self.parts[""].ceilings(first_failure)

    def priors_for(self, data: LifeData) -> dict[str, Prior]:
        """Nearly even in the log of the fraction, which keeps both ends of a ridge in play."""
        fraction = named_prior("beta", 0.2 if data.failures else 0.5, 0.8)
        return self.part_priors("", failures_alone(data)) | {"fraction": fraction}

    def guesses(self, rows: LifeData) -> list[Guess]:
        """The failures have stopped; or they go on, and most units can fail."""
        part, seen = self.parts[""], max(rows.failures, 0.5) / (rows.units + 1)
        stopped = [guess | {"fraction": seen} for guess in guesses(part, failures_alone(rows))]
        return [*stopped, guesses(part, rows)[0] | {"fraction": max(seen, 0.9)}]


class OnePopulation(Family):
    """The life of the units in one population, from the parameters of the whole."""

    def __init__(self, whole: Populations, prefix: str) -> None:
        self._whole, self._prefix, part = whole, prefix, whole.parts[prefix]
        self.name, self.parameters, self.smooth = part.name, whole.parameters, part.smooth
        self.earliest, self.fails_at_zero = part.earliest, part.fails_at_zero

    def _ask(self, formula: str, params: Params, *times: Tensor) -> Tensor:
        return getattr(self._whole.parts[self._prefix], formula)(
            *times, **self._whole.own(self._prefix, params)
        )

    def log_hazard(self, time: Tensor, **params: Tensor) -> Tensor:
        return self._ask("log_hazard", params, time)

    def cumulative_hazard(self, time: Tensor, **params: Tensor) -> Tensor:
        return self._ask("cumulative_hazard", params, time)

    def inverse_cumulative_hazard(self, level: Tensor, **params: Tensor) -> Tensor:
        return self._ask("inverse_cumulative_hazard", params, level)

    def log_inverse(self, level: Tensor, **params: Tensor) -> Tensor:
        return self._ask("log_inverse", params, level)

    def log_mean_life(self, **params: Tensor) -> Tensor:
        return self._ask("log_mean_life", params)


def is_one_population(family: Family) -> bool:
    return any(isinstance(element, OnePopulation) for element in elements(family))


def log_spread(family: Family, params: Params) -> Tensor:
    """The interquartile range of log life."""
    early, late = (family.log_inverse(-np.log1p(-share), **params) for share in (0.25, 0.75))
    return late - early
