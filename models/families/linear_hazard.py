"""The linear hazard family of Sen, Kannan and Kundu."""

from typing import TYPE_CHECKING

import numpy as np
from scipy import special

from ...core import ops
from ...core.checks import whole_number
from ...core.numerics.densities import Densities
from ...core.types import Params, Tensor
from ...likelihoods.condense import condense
from ...likelihoods.data import LifeData
from ...likelihoods.distribution import observed
from ...likelihoods.family import Family, Parameter
from ...likelihoods.registry import register_family
from ..factory import life_model, paper_priors
from ..posterior import GammaPosterior, log_gamma_constant
from ..priors.foreign import Priors
from ..priors.landmarks import Landmarks
from ..priors.prior import Prior, named_prior
from ..specification import Specification
from ..structures.base import Condition
from .exponential import weak_gamma

if TYPE_CHECKING:
    import pymc as pm


@register_family
class LinearHazard(Family):
    r"""Chance failures plus steady wear.

    .. math::
        h(t) = \text{rate} + 2\,\text{aging}\; t, \qquad
        H(t) = \text{rate}\; t + \text{aging}\; t^2

    Use it when new units can fail and old ones fail more often, which no Weibull allows together. Gamma
    priors on both parameters have a closed form (Sen, Kannan and Kundu).

    Examples
    --------
    >>> import lifetest as lt
    >>> truth = {"rate": 0.005, "aging": 5e-05}
    >>> data = lt.simulate(lt.TypeII(60, 40), "linear_hazard", truth, seed=1)
    >>> median_life = lt.fit(data, "linear_hazard").quantile(0.5)
    >>> round(median_life.median(), -1)
    80.0
    """

    name = "linear_hazard"
    parameters = {"rate": Parameter(-1, may_vanish=True), "aging": Parameter(-2, may_vanish=True)}
    scale_parameter = "rate"
    fails_at_zero = True

    def log_hazard(self, time: Tensor, rate: Tensor, aging: Tensor) -> Tensor:
        return ops.log(rate + 2 * aging * time)

    def cumulative_hazard(self, time: Tensor, rate: Tensor, aging: Tensor) -> Tensor:
        return (rate + aging * time) * time

    def inverse_cumulative_hazard(self, level: Tensor, rate: Tensor, aging: Tensor) -> Tensor:
        # This form of the quadratic's root does not cancel as aging goes to zero.
        return 2 * level / (rate + ops.sqrt(rate**2 + 4 * aging * level))

    def log_mean_life(self, rate: Tensor, aging: Tensor) -> Tensor:
        root = 2 * ops.sqrt(ops.maximum(aging, 1e-20 * rate**2))
        return ops.log(np.sqrt(np.pi) * ops.erfcx(rate / root) / root)

    def default_priors(self, typical: float, longest: float, per_failure: float) -> dict[str, str]:
        return {"rate": weak_gamma(typical), "aging": weak_gamma(typical, 2)}

    def placed_priors(self, marks: Landmarks, priors: dict[str, Prior]) -> dict[str, Prior]:
        # At half a failure each, neither term could be all but absent, as one often is.
        powers = {"rate": 1, "aging": 2} if marks.failures else {}
        return {name: named_prior("gamma", 0.2, 0.05 * marks.typical**k) for name, k in powers.items()}

    def exact_posterior(self, specification: Specification) -> "LinearHazardPosterior":
        return LinearHazardPosterior(specification)


class LinearHazardPosterior(GammaPosterior):
    """With r1 = b + W1 and r2 = d + W2, the sum r1 rate + r2 aging is Gamma(a + c + k, 1).

    It is independent of the share z = r1 rate / sum, whose density is proportional to z^(a-1) (1-z)^(c-1)
    times the product over failures of z / r1 + 2 t (1-z) / r2. The outer variable is logit z. This equals
    the paper's mixture of k + 1 gamma pairs, at O(k) cost in place of O(k^2).
    """

    def __init__(self, specification: Specification) -> None:
        (a, b), (c, d) = specification.gamma_prior("rate"), specification.gamma_prior("aging")
        terms = specification.time_on_test
        self._failures, self._prior_shapes = terms.failures, (a, c)
        self.rates = b + terms.exposure(1), d + terms.exposure(2)
        failures = terms.failures[1].sum()
        self.shape = a + c + failures
        times, counts = condense(terms.failures)
        with np.errstate(divide="ignore"):
            offsets = np.log(2 * times * self.rates[0] / self.rates[1])

        def log_density(logit: Tensor) -> Tensor:
            log_share, log_rest = -ops.softplus(-logit), -ops.softplus(logit)
            slopes = np.logaddexp(log_share[..., None], log_rest[..., None] + offsets)
            return a * log_share + c * log_rest + slopes @ counts

        self._share = Densities.single(log_density, np.log(a / c), 1.0, 1e-11)
        self.log_evidence = (
            log_gamma_constant(a, b)
            + log_gamma_constant(c, d)
            + special.gammaln(self.shape)
            - (a + failures) * np.log(self.rates[0])
            - c * np.log(self.rates[1])
            + self._share.log_mass[0]
        )

    def outer(self, scores: Tensor) -> Tensor:
        return self._share.quantile(scores)

    def parameters(self, outer: Tensor, inner: Tensor) -> Params:
        total = np.exp(inner)
        return {
            "rate": total * special.expit(outer) / self.rates[0],
            "aging": total * special.expit(-outer) / self.rates[1],
        }

    def mixture_weights(self) -> Tensor:
        """The paper's equation (11): the probability that j of the k failures came from aging, j = 0..k."""
        times, counts = self._failures
        failures = whole_number(counts.sum(), "the failures for mixture weights", 0, 20_000)
        (a, c), logs, aged = self._prior_shapes, np.zeros(1), np.arange(failures + 1)
        with np.errstate(divide="ignore"):
            for step in np.log(2 * np.repeat(times, counts.astype(int)) * self.rates[0] / self.rates[1]):
                logs = np.logaddexp(np.append(logs, -np.inf), np.append(-np.inf, logs + step))
        return special.softmax(logs + special.gammaln(a + failures - aged) + special.gammaln(c + aged))


def linear_hazard_model(
    data: LifeData,
    priors: Priors | None = None,
    *,
    formula: str | None = None,
    reference: Condition | None = None,
) -> "pm.Model":
    r"""The PyMC model of life data under the linear hazard family.

    .. math::
        h(t) = \text{rate} + 2\,\text{aging}\; t, \qquad
        H(t) = \text{rate}\; t + \text{aging}\; t^2

    The paper's priors are independent gammas, ``"gamma(a, b)"`` on ``rate`` and ``"gamma(c, d)"`` on
    ``aging``, each by shape and rate. Other priors, a formula, or a shape below one give the general
    model of `life_model`. The defaults are gammas with such shapes, for which it has a transform.

    Parameters
    ----------
    data
        The observations.
    priors
        A prior for any of ``rate`` and ``aging``, as for `fit`.
    formula, reference
        How covariates stretch life, as for `fit`.

    Returns
    -------
    pymc.Model
        With a variable for each parameter, and the observed variable ``life``.

    Notes
    -----
    Source: Sen, Kannan and Kundu, *Bayesian planning and inference of a progressively censored sample from
    linear hazard rate distribution*.

    Examples
    --------
    >>> import lifetest as lt
    >>> data = lt.ProgressiveTypeII([2, 0, 3]).observe([0.2, 0.5, 0.9])
    >>> priors = {"rate": "gamma(2, 1)", "aging": "gamma(3, 1)"}
    >>> print(lt.models.linear_hazard_model(data, priors).str_repr())
     rate ~ Gamma(2, ...)
    aging ~ Gamma(3, ...)
     life ~ LinearHazard[ProgressiveTypeII](rate, aging)
    """
    import pymc as pm

    arguments = paper_priors(data, "linear_hazard", priors, formula, reference, rate="gamma", aging="gamma")
    if arguments is None:
        return life_model(data, "linear_hazard", priors, formula=formula, reference=reference)
    a, b, c, d = arguments

    with pm.Model(model=None) as model:
        rate = pm.Gamma("rate", alpha=a, beta=b)
        aging = pm.Gamma("aging", alpha=c, beta=d)
        observed("life", "linear_hazard", {"rate": rate, "aging": aging}, data)
    return model
