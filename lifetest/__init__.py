"""Bayesian life testing on PyMC, PyTensor and ArviZ."""

from . import likelihoods, models
from .analysis.averaging import average, hazard_mixture
from .analysis.comparison import compare
from .analysis.empirical_bayes import EmpiricalBayes
from .analysis.estimate import Estimate
from .analysis.fitting import Fit, fit, load
from .analysis.joint_set import joint_set, mixture_weights
from .analysis.maximum import mle
from .analysis.replication import prior_predictive
from .analysis.sensitivity import sensitivity
from .likelihoods import *
from .likelihoods import ops
from .likelihoods.errors import *
from .likelihoods.family import Family, Parameter, families, register_family
from .models.elicitation import prior_from_percentiles
from .planning.demonstration import demonstration_test
from .planning.evaluation import evaluate_plan
from .planning.progressive import plan, tradeoff
from .planning.sizing import fewest_units, plan_hybrid
from .planning.study import simulation_study
