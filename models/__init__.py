"""The families: their hazards, priors, PyMC factories and closed-form posteriors."""

from .exponential import exponential_model
from .factory import life_model
from .gamma import gamma_model
from .generalized_exponential import generalized_exponential_model
from .gompertz import gompertz_model
from .linear_hazard import linear_hazard_model
from .loglogistic import loglogistic_model
from .lognormal import lognormal_model
from .polynomial_hazard import polynomial_hazard_model
from .rayleigh import rayleigh_model
from .shifted_exponential import shifted_exponential_model
from .weibull import weibull_model

__all__ = [
    "exponential_model",
    "gamma_model",
    "generalized_exponential_model",
    "gompertz_model",
    "life_model",
    "linear_hazard_model",
    "loglogistic_model",
    "lognormal_model",
    "polynomial_hazard_model",
    "rayleigh_model",
    "shifted_exponential_model",
    "weibull_model",
]
