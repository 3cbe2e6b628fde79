"""Averaging over models by their posterior probabilities."""

from collections.abc import Callable, Mapping
from functools import cached_property
from typing import Any

import numpy as np
from scipy import special

from ...core.checks import checked_seed, positive_number
from ...core.errors import LifetestError, silenced, warn
from ...core.types import Array, Seed
from ...inference.solution import Solution
from ...likelihoods.data import LifeData
from ...models.priors.foreign import Priors
from ...models.specification import Specification
from ...models.structures.stresses.accelerated import design_of
from ..checks.lack_of_fit import MISFIT
from ..estimates import quantities
from ..estimates.distribution import Distribution, centre_and_spread
from ..estimates.estimate import Estimate
from ..estimates.fitted import FittedModel
from ..estimates.links import POSITIVE, wide_link
from ..estimates.predictions.counts import DiscreteDistribution
from ..estimates.quantity_distribution import SampledDistribution
from ..estimates.questions import Query
from ..fitting import Fit, fit
from .ranking import Fits, named_fits, shared_data

#: The share above which a model's warnings become the blend's.
SPEAKS = 0.1
_ARBITRARY = "the vaguer a prior, the lower its evidence, so give priors that you mean"


def average(fits: Fits, weights: Mapping[str, float] | None = None) -> "ModelAverage":
    r"""Average fits of the same data by their posterior probabilities.

    .. math:: P(M_k \mid \text{data}) \propto w_k\, p(\text{data} \mid M_k)

    The evidence depends on the priors, so give priors that you mean. With default priors, use `fit_all`.

    Parameters
    ----------
    fits
        A dict of fits by name, or a list of fits.
    weights
        The models' prior weights by name; equal by default.

    Returns
    -------
    ModelAverage

    Examples
    --------
    >>> import lifetest as lt
    >>> data, priors = lt.datasets.load("appliances"), {"rate": "gamma(2, 2)"}
    >>> both = lt.average([lt.fit(data, family, priors) for family in ("exponential", "rayleigh")])
    >>> round(both.probabilities["exponential"], 3)
    1.0
    """
    fits = named_fits(fits)
    weights = dict.fromkeys(fits, 1.0) if weights is None else weights
    if not isinstance(weights, Mapping) or set(weights) != set(fits):
        raise LifetestError(f"weights must be a dict with a weight for each of {', '.join(map(str, fits))}")
    prior = np.array([positive_number(weights[name], f"the weight of {name}") for name in fits])
    if vague := [str(name) for name, one in fits.items() if one.solution.specification.defaults]:
        warn(f"the model probabilities rest on the default priors of {', '.join(vague)}: {_ARBITRARY}")
    return ModelAverage(
        fits, special.softmax(np.log(prior) + [one.log_evidence() for one in fits.values()]), prior
    )


def hazard_mixture(
    data: LifeData,
    priors: Priors | None = None,
    weights: Mapping[str, float] | None = None,
    seed: Seed = None,
) -> "ModelAverage":
    """The linear hazard under a prior that lets ``aging`` or ``rate`` be exactly zero.

    This is equation (29) of Sen, Kannan and Kundu: a mixture of "exponential", "rayleigh" and
    "linear_hazard" that share the two priors.

    Parameters
    ----------
    data, priors, seed
        As for `fit` with the linear hazard.
    weights
        The Dirichlet's parameters, by those three names.

    Returns
    -------
    ModelAverage

    Examples
    --------
    >>> import lifetest as lt
    >>> priors = {"rate": "gamma(2, 100)", "aging": "gamma(2, 4000)"}
    >>> list(lt.hazard_mixture(lt.datasets.load("appliances"), priors).probabilities)
    ['exponential', 'rayleigh', 'linear_hazard']
    """
    specification = Specification(data, "linear_hazard", priors)
    shared, seed = specification.priors, checked_seed(seed)
    if specification.defaults:
        warn(f"the model probabilities rest on default priors: {_ARBITRARY}")
    forms = {
        "exponential": {"rate": shared["rate"]},
        "rayleigh": {"rate": shared["aging"]},
        "linear_hazard": shared,
    }
    with silenced():
        fits = {name: fit(data, name, chosen, seed=seed) for name, chosen in forms.items()}
    mixture = average(fits, weights)
    for name, one in fits.items():
        for message in one.warnings:
            if mixture.probabilities[name] > SPEAKS or MISFIT not in message:
                warn(message)
    return mixture


class ModelAverage(FittedModel):
    r"""A blend of fits, which answers the same questions as one fit.

    .. math:: p(x \mid \text{data}) = \sum_k P_k\, p(x \mid \text{data}, M_k)

    Attributes
    ----------
    fits, probabilities
        Each model's fit, and its share in the blend, by name.

    Examples
    --------
    >>> import lifetest as lt
    >>> priors = {"rate": "gamma(2, 100)", "aging": "gamma(2, 4000)"}
    >>> lt.hazard_mixture(lt.datasets.load("appliances"), priors).reliability(10).median() > 0.5
    True
    """

    def __init__(self, fits: dict[str, Fit], shares: Array, prior_weights: Array | None = None) -> None:
        self.fits, self.data, self._prior_weights = fits, shared_data(fits), prior_weights
        self.probabilities: dict[str, float] = dict(zip(fits, shares.tolist(), strict=True))
        self._shares = shares[shares > 0]

    def __getitem__(self, name: str) -> Estimate:
        """A formula's coefficient, which means the same in every family."""
        for design in (design_of(solution.family) for solution in self.solutions):
            shared = [*design.names, f"sd({design.batch})"] if design else []
            if not any(str(name) == one or str(name).endswith(f".{one}") for one in shared):
                raise LifetestError(
                    f"{name!r:.60} is not a coefficient that all the models share; "
                    f"ask one of them, as in .fits[{next(iter(self.fits))!r}][{name!r:.60}]"
                )
        return self._estimate(quantities.parameter, name, single=False)

    def log_evidence(self) -> float:
        """The log of the models' evidences, averaged with their prior weights.

        Returns
        -------
        float

        Examples
        --------
        >>> import lifetest as lt
        >>> priors = {"rate": "gamma(2, 100)", "aging": "gamma(2, 4000)"}
        >>> lt.hazard_mixture(lt.datasets.load("appliances"), priors).log_evidence() < 0
        True
        """
        weights = np.ones(len(self.fits)) if self._prior_weights is None else self._prior_weights
        return float(
            special.logsumexp([one.log_evidence() for one in self.fits.values()], b=weights / weights.sum())
        )

    @property
    def solutions(self) -> list[Solution]:
        return [one.solution for name, one in self.fits.items() if self.probabilities[name] > 0]

    def _answer(self, query: Query) -> Estimate:
        answers = [query(solution) for solution in self.solutions]
        parts: list[Any] = [answer[0] for answer in answers]
        kind = _DiscreteMixture if isinstance(parts[0], DiscreteDistribution) else _Mixture
        blend = kind(parts, self._shares, self._mix) if len(parts) > 1 else parts[0]
        return Estimate(blend, *answers[0][1:], self.data.unit)

    def _joint_draws(self, draw: Callable[[Solution], Array]) -> Array:
        return self._mix([draw(solution) for solution in self.solutions])

    def _mix(self, draws: list[Array]) -> Array:
        """Each draw comes from one model, and from the same one for every question."""
        size = min(len(values) for values in draws)
        models = self.solutions[0].rng(5).choice(len(draws), size, p=self._shares)
        return np.stack([values[:size] for values in draws])[models, np.arange(size)]

    def __repr__(self) -> str:
        lines = [f"  {name}: {share:.4g}" for name, share in self.probabilities.items()]
        return "\n".join([f"Model average for {self.data.headline}", "Posterior probabilities:", *lines])


class _Mixture(Distribution):
    def __init__(self, parts: list[Distribution], shares: Array, mix: Callable[[list[Array]], Array]) -> None:
        self._parts, self._shares, self._mix = parts, shares, mix
        self.name, self.count, self.time_power = (
            parts[0].name,
            parts[0].count,
            parts[0].time_power,
        )
        # Weighted draws have a CDF in steps, within which there is no root to refine.
        self.tolerance = max(
            1e-4 if isinstance(part, SampledDistribution) else part.tolerance for part in parts
        )
        if isinstance(parts[0], DiscreteDistribution):
            self.most = parts[0].most
        elif (
            all(part.link.bounds == parts[0].link.bounds for part in parts)
            and parts[0].link.bounds[0] > -np.inf
        ):
            self.link = parts[0].link
        else:
            draws = self.draws().ravel()
            draws = draws[np.isfinite(draws)]
            self.link = wide_link(draws, np.ones(len(draws))) if len(draws) else POSITIVE

    def _weighted(self, values: Callable[[Distribution], Array]) -> Array:
        pairs = zip(self._parts, self._shares, strict=True)
        return np.sum([share * values(part) for part, share in pairs if share], axis=0)

    def cdf(self, x: Array, index: Array) -> Array:
        return self._weighted(lambda part: part.cdf(x, index)).clip(0, 1)

    def free_cdf(self, free: Array, index: Array) -> Array:
        return self.cdf(self.link.value(free), index)

    @cached_property
    def _sorted_draws(self) -> Array:
        return np.sort(self.link.free(self.draws()).T)

    def guess(self) -> tuple[Array, Array]:
        return centre_and_spread(self._sorted_draws, np.ones(self._sorted_draws.shape[1]))

    def near(self, scores: Array, index: Array) -> tuple[Array, Array]:
        """A blend is skewed, so its draws' quantiles are a far better start than their moments."""
        size = self._sorted_draws.shape[1]
        places = (special.ndtr(scores + np.array([[-0.06], [0.06]])) * size).astype(int).clip(0, size - 1)
        low, high = self._sorted_draws[index, places]
        usable = np.isfinite(low) & np.isfinite(high) & (high - low > 1e-9) & (np.abs(scores) < 3)
        guess, step = np.where(usable, [(low + high) / 2, (high - low) / 2], super().near(scores, index))
        return guess, step

    def mean(self) -> Array:
        return self._weighted(lambda part: part.mean())

    def variance(self) -> Array:
        mean = self.mean()
        with np.errstate(invalid="ignore"):
            spread = self._weighted(lambda part: part.variance() + (part.mean() - mean) ** 2)
        return np.where(np.isfinite(mean), spread, np.inf)

    def draws(self) -> Array:
        return self._mix([part.draws() for part in self._parts])


class _DiscreteMixture(_Mixture, DiscreteDistribution):
    pass
