"""The joint credible set for the linear hazard, from section 2.1 of Sen, Kannan and Kundu."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from ..core.checks import fraction
from ..core.errors import LifetestError
from ..core.types import Array, Numbers
from ..models.families.linear_hazard import LinearHazardPosterior
from .fitting import Fit


@dataclass(frozen=True)
class JointSet:
    """A trapezoid in (rate, aging) that holds exactly ``level`` of the posterior.

    Attributes
    ----------
    weights
        b + W1 and d + W2: each prior's rate plus the time, or squared time, on test.
    total
        The limits on the paper's B1, which is twice ``weights`` times (rate, aging).
    ratio
        The limits on aging / rate.

    Examples
    --------
    >>> import lifetest as lt
    >>> priors = {"rate": "gamma(2, 2)", "aging": "gamma(2, 2)"}
    >>> fit = lt.fit(lt.datasets.load("appliances"), "linear_hazard", priors)
    >>> lt.joint_set(fit).vertices.shape
    (4, 2)
    """

    level: float
    weights: tuple[float, float]
    total: tuple[float, float]
    ratio: tuple[float, float]

    @property
    def vertices(self) -> Array:
        """The four corners as rows of (rate, aging), anticlockwise."""
        total, ratio = np.array(self.total)[[0, 1, 1, 0]], np.array(self.ratio)[[0, 0, 1, 1]]
        rate = total / 2 / (self.weights[0] + self.weights[1] * ratio)
        return np.stack([rate, rate * ratio], axis=1)

    @property
    def area(self) -> float:
        """Its area, in the units of ``rate`` times ``aging``."""
        (first, second), (low, high) = self.weights, self.total
        shares = first / (first + second * np.array(self.ratio))
        return float((high**2 - low**2) / 8 * (shares[0] - shares[1]) / (first * second))

    def contains(self, rate: Numbers, aging: Numbers) -> Array:
        """Whether points lie in the set.

        Parameters
        ----------
        rate, aging
            Numbers, or arrays that broadcast.

        Returns
        -------
        bool or ndarray

        Examples
        --------
        >>> import lifetest as lt
        >>> priors = {"rate": "gamma(2, 2)", "aging": "gamma(2, 2)"}
        >>> fit = lt.fit(lt.datasets.load("appliances"), "linear_hazard", priors)
        >>> lt.joint_set(fit).contains([0.02, 0.2], 0.0004).tolist()
        [True, False]
        """
        rate, aging = np.asarray(rate, float), np.asarray(aging, float)
        total = 2 * (self.weights[0] * rate + self.weights[1] * aging)
        between = (aging >= self.ratio[0] * rate) & (aging <= self.ratio[1] * rate)
        return (between & (total >= self.total[0]) & (total <= self.total[1]))[()]


def closed_form(fit: Fit, what: str) -> LinearHazardPosterior:
    if not isinstance(fit, Fit) or fit.family != "linear_hazard":
        raise LifetestError(f"{what} is defined for a fit of the linear_hazard family")
    return LinearHazardPosterior(fit.solution.specification)


def joint_set(fit: Fit, level: float = 0.9) -> JointSet:
    """A credible set for both parameters of the linear hazard, from Sen, Kannan and Kundu's section 2.1.

    It does not depend on the paper's m1.

    Parameters
    ----------
    fit
        A fit of ``linear_hazard`` with gamma priors.
    level
        The probability that the set holds.

    Returns
    -------
    JointSet

    Examples
    --------
    >>> import lifetest as lt
    >>> priors = {"rate": "gamma(2, 2)", "aging": "gamma(2, 2)"}
    >>> fit = lt.fit(lt.datasets.load("appliances"), "linear_hazard", priors)
    >>> region = lt.joint_set(fit, level=0.9)
    >>> print(f"{region.contains(fit['rate'].draws, fit['aging'].draws).mean():.1f}")
    0.9
    """
    posterior, level = closed_form(fit, "the joint credible set"), fraction(level, "level")
    # The total and the ratio are independent, so each gets the square root of the level.
    scores = special.ndtri((1 + np.sqrt(level) * np.array([-1, 1])) / 2)
    first, second = posterior.rates
    total, ratio = 2 * np.exp(posterior.inner(scores)), first / second * np.exp(-posterior.outer(-scores))
    return JointSet(level, (first, second), tuple(total.tolist()), tuple(ratio.tolist()))


def mixture_weights(fit: Fit) -> Array:
    """The probability that 0, 1, 2, ... of the failures came from aging.

    These are the weights of Sen, Kannan and Kundu's mixture of gamma pairs.

    Parameters
    ----------
    fit
        A fit of ``linear_hazard`` with gamma priors.

    Returns
    -------
    ndarray
        One more than there are failures.

    Examples
    --------
    >>> import lifetest as lt
    >>> priors = {"rate": "gamma(2, 2)", "aging": "gamma(2, 2)"}
    >>> fit = lt.fit(lt.datasets.load("appliances"), "linear_hazard", priors)
    >>> len(lt.mixture_weights(fit))
    11
    """
    return closed_form(fit, "the mixture").mixture_weights()
