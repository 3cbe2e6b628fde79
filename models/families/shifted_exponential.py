"""The shifted exponential family of Kundu, Samanta, Ganguly and Mitra."""

from typing import TYPE_CHECKING

import numpy as np
from scipy import special

from ...core import ops
from ...core.errors import NoClosedFormError
from ...core.types import Params, Tensor
from ...likelihoods.data import LifeData
from ...likelihoods.distribution import observed
from ...likelihoods.family import Family, Parameter, Time
from ...likelihoods.likelihood import TimeOnTest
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
class ShiftedExponential(Family):
    r"""No failure before ``location``, and a constant hazard after it.

    .. math::
        h(t) = \text{rate} \quad \text{for } t \ge \text{location}, \qquad
        H(t) = \text{rate}\,(t - \text{location})

    Use it for chance failures after a guaranteed life. A gamma prior on ``rate`` with a uniform prior on
    ``location`` has a closed form (Kundu, Samanta, Ganguly and Mitra).

    Examples
    --------
    >>> import lifetest as lt
    >>> truth = {"rate": 0.02, "location": 50}
    >>> data = lt.simulate(lt.TypeII(60, 40), "shifted_exponential", truth, seed=1)
    >>> median_life = lt.fit(data, "shifted_exponential").quantile(0.5)
    >>> round(median_life.median(), -1)
    90.0
    """

    name = "shifted_exponential"
    parameters = {"rate": Parameter(-1), "location": Parameter(1, positive=False)}
    scale_parameter = "rate"
    proportional = True
    fails_at_zero = True
    smooth = False
    earliest = -np.inf

    def log_hazard(self, time: Tensor, rate: Tensor, location: Tensor) -> Tensor:
        return ops.log(rate) + ops.where(time >= location, 0.0, -np.inf)

    def cumulative_hazard(self, time: Tensor, rate: Tensor, location: Tensor) -> Tensor:
        return rate * ops.maximum(time - location, 0.0)

    def inverse_cumulative_hazard(self, level: Tensor, rate: Tensor, location: Tensor) -> Tensor:
        return location + level / rate

    def mean_life(self, rate: Tensor, location: Tensor) -> Tensor:
        return location + 1 / rate

    def log_mean_life(self, rate: Tensor, location: Tensor) -> Tensor:
        return ops.log(abs(location + 1 / rate))

    def ceilings(self, first_failure: Time) -> dict[str, Time]:
        return {"location": first_failure}

    def default_priors(self, typical: float, longest: float, per_failure: float) -> dict[str, str]:
        return {"rate": weak_gamma(typical), "location": f"uniform(0, {longest!r})"}

    def placed_priors(self, marks: Landmarks, priors: dict[str, Prior]) -> dict[str, Prior]:
        # A late location already explains a test with no failures, so the rate's prior must allow less.
        return {} if marks.failures else {"rate": named_prior("gamma", 0.55, 0.05 * marks.typical)}

    def exact_posterior(self, specification: Specification) -> "ShiftedPosterior":
        shape, rate = specification.gamma_prior("rate")
        prior = specification.priors["location"]
        if prior.name != "uniform":
            raise NoClosedFormError(f"the closed form needs a uniform prior on location, not {prior}")
        return ShiftedPosterior(specification.time_on_test, shape, rate, *prior.support)


class ShiftedPosterior(GammaPosterior):
    """Given the location, the rate is Gamma(a + failures, b + exposure).

    Exposure is piecewise linear in the location, with a knot at each withdrawal before the first failure.
    The location's own density is (b + exposure)^-(a + failures), which integrates exactly on each piece.
    """

    outer_parameter = "location"

    def __init__(self, terms: TimeOnTest, shape: float, rate: float, lower: float, upper: float) -> None:
        times, weights = np.hstack([terms.failures, terms.survivors])
        top = min(upper, terms.failures[0].min(initial=np.inf))
        order = np.argsort(times)
        times, at_risk = times[order], np.append(weights[order][::-1].cumsum()[::-1], 0.0)
        self.knots = np.unique([lower, *times[(times > lower) & (times < top)], top])
        self._slopes = at_risk[np.searchsorted(times, self.knots[:-1], side="right")]
        widths = np.diff(self.knots)
        rises = np.append((self._slopes * widths)[::-1].cumsum()[::-1], 0.0)
        #: b + exposure at each knot.
        self.totals = rate + weights[order] @ np.maximum(times - top, 0) + rises
        self.shape = shape + terms.failures[1].sum()
        self._power = 1 - self.shape  # kept apart, as a heavy-tailed mean is taken under a lowered shape

        # On a piece, log(b + exposure) falls by `spans`. exprel covers a + failures = 1 and flat pieces.
        self._spans = np.log1p(self._slopes * widths / self.totals[1:])
        log_masses = np.log(widths * special.exprel(self._power * self._spans) / special.exprel(self._spans))
        log_masses -= self.shape * np.log(self.totals[1:] / self.totals[-1])
        log_mass = np.logaddexp.reduce(log_masses)
        self._shares = np.exp(log_masses - log_mass)
        self.log_evidence = (
            log_gamma_constant(shape, rate)
            - log_gamma_constant(self.shape, self.totals[-1])
            + log_mass
            - np.log(upper - lower)
        )

    def outer(self, scores: Tensor) -> Tensor:
        shares, below, above = self._shares, special.ndtr(scores), special.ndtr(-scores)
        through, beyond = shares.cumsum(), shares[::-1].cumsum()[::-1]
        piece = np.searchsorted(through, below).clip(max=len(shares) - 1)
        left = ((below - (through - shares)[piece]) / shares[piece]).clip(0, 1)
        right = ((above - (beyond - shares)[piece]) / shares[piece]).clip(0, 1)
        left, right = np.where(scores < 0, left, 1 - right), np.where(scores < 0, 1 - left, right)
        span = self._spans[piece]
        tilt = self._power * span
        with np.errstate(all="ignore"):
            steep = np.logaddexp(np.log(left), np.log(right) + tilt)
            along = np.where(np.abs(tilt) > 1, steep, np.log1p(right * np.expm1(tilt))) / tilt
        along = np.where(np.abs(tilt) > 1e-100, along, right).clip(0, 1)
        back = along * special.exprel(along * span) / special.exprel(span)
        return self.knots[piece + 1] - back * np.diff(self.knots)[piece]

    def parameters(self, outer: Tensor, inner: Tensor) -> Params:
        # Interpolated from the top down, where the mass is and the total is least.
        total = np.interp(-outer, -self.knots[::-1], self.totals[::-1])
        return {"rate": np.exp(inner) / total, "location": outer}


def shifted_exponential_model(
    data: LifeData,
    priors: Priors | None = None,
    *,
    formula: str | None = None,
    reference: Condition | None = None,
) -> "pm.Model":
    r"""The PyMC model of life data under the shifted exponential family.

    .. math::
        h(t) = \text{rate} \quad \text{for } t \ge \text{location}, \qquad
        H(t) = \text{rate}\,(t - \text{location})

    The paper's priors are ``"gamma(a, b)"`` on ``rate``, by shape and rate, and ``"uniform(lower, upper)"``
    on ``location``. The defaults are a weak gamma, and a uniform up to the last time seen. Other priors, or
    a formula, give the general model of `life_model`.

    Parameters
    ----------
    data
        The observations.
    priors
        A prior for any of ``rate`` and ``location``, as for `fit`.
    formula, reference
        How covariates stretch life, as for `fit`.

    Returns
    -------
    pymc.Model
        With a variable for each parameter, and the observed variable ``life``.

    Notes
    -----
    Source: Kundu, Samanta, Ganguly and Mitra, *Bayesian analysis of different hybrid & progressive life
    tests*.

    Examples
    --------
    >>> import lifetest as lt
    >>> data = lt.HybridTypeI(10, 4, 3.0).observe([1.2, 1.5, 2.4])
    >>> priors = {"rate": "gamma(2, 1)", "location": "uniform(0, 5)"}
    >>> print(lt.models.shifted_exponential_model(data, priors).str_repr())
        rate ~ Gamma(2, ...)
    location ~ Uniform(0, 5)
        life ~ ShiftedExponential[HybridTypeI](rate, location)
    """
    import pymc as pm

    from ..priors.transforms import interval

    family = "shifted_exponential"
    arguments = paper_priors(data, family, priors, formula, reference, rate="gamma", location="uniform")
    if arguments is None:
        return life_model(data, family, priors, formula=formula, reference=reference)
    a, b, lower, upper = arguments
    first_failure = data.upper[data.count > 0].min()

    with pm.Model(model=None) as model:
        rate = pm.Gamma("rate", alpha=a, beta=b)
        # Past the first failure the likelihood is zero: the transform keeps NUTS from that cliff.
        possible = interval(lower, min(upper, first_failure))
        location = pm.Uniform("location", lower, upper, default_transform=possible)
        observed("life", "shifted_exponential", {"rate": rate, "location": location}, data)
    return model
