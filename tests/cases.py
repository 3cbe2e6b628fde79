"""Schemes, families and reference values that the tests share."""

import json
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import lifetest as lt
from lifetest import ops

ROOT = Path(__file__).parents[1]
REFERENCE = json.loads((ROOT / "tests" / "reference.json").read_text())
SHARED = ROOT.parent / "shared"
needs_shared = pytest.mark.skipif(
    not SHARED.is_dir(), reason="the real data sets are not beside the checkout"
)
APPLIANCE_PRIORS = {"rate": "gamma(2, 2)", "aging": "gamma(2, 2)"}

NINE_SCHEMES = [
    lt.TypeI(20, 1.0),
    lt.TypeII(20, 12),
    lt.HybridTypeI(20, 12, 1.0),
    lt.HybridTypeII(20, 8, 1.0),
    lt.GeneralizedHybridTypeI(20, 14, 6, 0.8),
    lt.GeneralizedHybridTypeII(20, 10, 0.6, 1.2),
    lt.ProgressiveTypeI(24, [0.15, 0.7, 1.3], [3, 2]),
    lt.ProgressiveTypeII([2, 0, 0, 3, 0, 0, 0, 1, 0, 4]),
    lt.ProgressiveHybrid([2, 0, 0, 3, 0, 0, 0, 1, 0, 4], 0.9),
]
SCHEMES = [
    *NINE_SCHEMES,
    lt.UnifiedHybrid(20, 12, 5, 0.5, 1.1),
    lt.AdaptiveProgressiveTypeII([2, 0, 0, 3, 0, 0, 0, 1, 0, 4], 0.4),
    lt.ProgressiveFirstFailure([1, 0, 0, 2, 0, 0, 0, 1], 3),
    lt.GeneralProgressive([2, 0, 0, 3, 0, 0, 4], 3),
    lt.ProgressiveTypeIInterval(30, [0.4, 0.7, 1.0, 1.4], [2, 2, 1]),
]
CONJUGATE = {
    "exponential": {"rate": "gamma(4, 4)"},
    "shifted_exponential": {"rate": "gamma(4, 4)", "location": "uniform(0, 0.6)"},
    "rayleigh": {"scale": "sqrt_inverse_gamma(4, 4)"},
    "linear_hazard": {"rate": "gamma(3, 5)", "aging": "gamma(3, 6)"},
}
WEIBULL_PRIORS = {"shape": "lognormal(0.5, 0.3, lower=0.5)", "scale": "lognormal(0, 0.4)"}


def by_class(value):
    return type(value).__name__


class FromHazard:
    """The little of a SciPy distribution that the tests use, from a hazard and its integral."""

    def __init__(self, hazard, cumulative):
        self.logsf = lambda t: -cumulative(t)
        self.logpdf = lambda t: np.log(hazard(t)) - cumulative(t)
        self.sf = lambda t: np.exp(-cumulative(t))


# Each family's values, and the same distribution from outside the package.
FAMILIES = {
    "exponential": ({"rate": 0.9}, lambda rate: stats.expon(scale=1 / rate)),
    "shifted_exponential": (
        {"rate": 1.2, "location": 0.2},
        lambda rate, location: stats.expon(location, 1 / rate),
    ),
    "rayleigh": ({"scale": 0.7}, lambda scale: stats.rayleigh(scale=scale)),
    "linear_hazard": (
        {"rate": 0.5, "aging": 0.4},
        lambda rate, aging: FromHazard(lambda t: rate + 2 * aging * t, lambda t: rate * t + aging * t**2),
    ),
    "weibull": ({"shape": 1.7, "scale": 1.1}, lambda shape, scale: stats.weibull_min(shape, scale=scale)),
    "lognormal": ({"shape": 0.7, "scale": 0.8}, lambda shape, scale: stats.lognorm(shape, scale=scale)),
    "loglogistic": ({"shape": 2.6, "scale": 0.8}, lambda shape, scale: stats.fisk(shape, scale=scale)),
    "gamma": ({"shape": 2.3, "rate": 2.2}, lambda shape, rate: stats.gamma(shape, scale=1 / rate)),
    "gompertz": (
        {"rate": 0.5, "growth": 0.9},
        lambda rate, growth: stats.gompertz(rate / growth, scale=1 / growth),
    ),
    "generalized_exponential": (
        {"power": 2.1, "rate": 1.5},
        lambda power, rate: stats.exponweib(power, 1, scale=1 / rate),
    ),
    "polynomial_hazard": (
        {"rate": 0.4, "aging": 0.3, "cubic": 0.2},
        lambda rate, aging, cubic: FromHazard(
            lambda t: rate + 2 * aging * t + 3 * cubic * t**2,
            lambda t: rate * t + aging * t**2 + cubic * t**3,
        ),
    ),
}
SMALL_FAMILIES = [name for name, (values, _) in FAMILIES.items() if len(values) <= 2]


def oracle_terms(family, params, data):
    """One unit's log-likelihood for each row. Parameters may be arrays with a last axis of length one."""
    law = FAMILIES[family][1](**params)
    with np.errstate(all="ignore"):
        interval = np.log(law.sf(data.lower) - law.sf(np.where(data.failed, data.upper, 1.0)))
        terms = np.where(data.lower == data.upper, law.logpdf(data.lower), interval)
        return np.where(data.failed, terms, law.logsf(data.lower)) - np.where(
            data.entry > 0, law.logsf(data.entry), 0
        )


def simulated(scheme, family, seed=1):
    return lt.simulate(scheme, family, FAMILIES[family][0], seed)


class Bathtub(lt.Family):
    """A user's family that states its hazard and nothing else."""

    name = "test_bathtub"
    parameters = {"early": lt.Parameter(-0.5), "wear": lt.Parameter(-3)}

    def log_hazard(self, time, early, wear):
        return ops.log(early / (2 * ops.sqrt(time)) + 3 * wear * time**2)


def within_error(estimate, expected, error, errors=4):
    return np.all(np.abs(np.asarray(estimate) - expected) <= errors * np.asarray(error))
