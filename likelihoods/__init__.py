"""Life data, censoring schemes and their log-likelihoods."""

from .core import log_likelihood
from .data import LifeData
from .distribution import observed
from .hybrid import (
    GeneralizedHybridTypeI,
    GeneralizedHybridTypeII,
    HybridTypeI,
    HybridTypeII,
    TypeI,
    TypeII,
    UnifiedHybrid,
)
from .progressive import (
    AdaptiveProgressiveTypeII,
    GeneralProgressive,
    ProgressiveFirstFailure,
    ProgressiveHybrid,
    ProgressiveTypeII,
)
from .scheme import Scheme, simulate
from .timed import ProgressiveTypeI, ProgressiveTypeIInterval

__all__ = [
    "AdaptiveProgressiveTypeII",
    "GeneralProgressive",
    "GeneralizedHybridTypeI",
    "GeneralizedHybridTypeII",
    "HybridTypeI",
    "HybridTypeII",
    "LifeData",
    "ProgressiveFirstFailure",
    "ProgressiveHybrid",
    "ProgressiveTypeI",
    "ProgressiveTypeII",
    "ProgressiveTypeIInterval",
    "Scheme",
    "TypeI",
    "TypeII",
    "UnifiedHybrid",
    "log_likelihood",
    "observed",
    "simulate",
]
