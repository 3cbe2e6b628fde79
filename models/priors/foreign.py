"""Priors given as PyMC, PreliZ or SciPy distributions.

Those that have a short string become it, so conjugate ones keep their closed form. Any other is tabulated
once, which lets every route use it and a saved fit hold it without pickle.
"""

from collections.abc import Callable, Mapping
from typing import Any, Protocol

import numpy as np

from ...core import ops
from ...core.errors import PriorError
from ...core.transforms import Transform
from ...core.types import Array, Record, Tensor
from .dependent import Dependence, DependentPrior
from .kinds import KINDS
from .prior import Prior, named_prior, parse_prior
from .tabulated import TabulatedPrior, tabulate

_CHECKS, _WORST_TABLE = np.linspace(0.02, 0.98, 13), 5e-3
# PyTensor's name for a distribution, and our arguments from its own. It keeps scales where PyMC takes rates.
_FROM_PYTENSOR: dict[str, Callable[..., tuple[Any, ...]]] = {
    "gamma": lambda shape, scale: ("gamma", shape, 1 / scale),
    "exponential": lambda scale: ("exponential", 1 / scale),
    "invgamma": lambda shape, scale: ("inverse_gamma", shape, scale),
    "uniform": lambda lower, upper: ("uniform", lower, upper),
    "normal": lambda mean, sd: ("normal", mean, sd),
    "lognormal": lambda centre, sd: ("lognormal", centre, sd),
    "beta": lambda a, b: ("beta", a, b),
}

# The same for SciPy's frozen distributions, from their shapes, location and scale; None if no string fits.
_FROM_SCIPY: dict[str, Callable[..., tuple[Any, ...] | None]] = {
    "gamma": lambda a, loc=0, scale=1: None if loc else ("gamma", a, 1 / scale),
    "erlang": lambda a, loc=0, scale=1: None if loc else ("gamma", a, 1 / scale),
    "chi2": lambda df, loc=0, scale=1: None if loc else ("gamma", df / 2, 0.5 / scale),
    "expon": lambda loc=0, scale=1: None if loc else ("exponential", 1 / scale),
    "invgamma": lambda a, loc=0, scale=1: None if loc else ("inverse_gamma", a, scale),
    "lognorm": lambda s, loc=0, scale=1: None if loc else ("lognormal", np.log(scale), s),
    "weibull_min": lambda c, loc=0, scale=1: None if loc else ("weibull", c, scale),
    "halfnorm": lambda loc=0, scale=1: None if loc else ("half_normal", scale),
    "halfcauchy": lambda loc=0, scale=1: None if loc else ("half_cauchy", scale),
    "loguniform": lambda a, b, loc=0, scale=1: None if loc else ("log_uniform", a * scale, b * scale),
    "beta": lambda a, b, loc=0, scale=1: None if loc or scale != 1 else ("beta", a, b),
    "norm": lambda loc=0, scale=1: ("normal", loc, scale),
    "uniform": lambda loc=0, scale=1: ("uniform", loc, loc + scale),
}


def from_record(record: Record) -> Prior:
    if "steps" in record:
        steps = tuple(
            Dependence(rule, tuple(names), tuple(numbers)) for rule, names, numbers in record["steps"]
        )
        return DependentPrior(
            "dependent",
            (),
            of=from_record(record["of"]),
            steps=steps,
            meaning=record["meaning"],
            family=record.get("for", ""),
        )
    lower, upper = map(float, record["range"])
    if "knots" not in record:
        return named_prior(record["name"], *record["arguments"]).within(lower, upper)
    form, first, second, from_zero = record["axis"]
    transform = Transform(form, float(first), float(second), from_zero)
    return TabulatedPrior(
        record["name"], (), lower, upper, transform, tuple(record["knots"]), tuple(record["drops"])
    )


class ForeignDistribution(Protocol):
    """A SciPy or PreliZ distribution."""

    def logpdf(self, x: Array, /) -> Array: ...


#: A prior as users may give it; a `Tensor` is a PyMC ``.dist()``.
PriorLike = str | Prior | ForeignDistribution | Tensor
Priors = Mapping[str, PriorLike]


def as_prior(prior: Any) -> Prior:
    """A `Prior` from a string, a PyMC ``.dist()``, or a PreliZ or SciPy distribution."""
    if isinstance(prior, Prior):
        return prior
    if isinstance(prior, str):
        return parse_prior(prior)
    if ops.symbolic(prior):
        return _from_pymc(prior)
    quantile = getattr(prior, "ppf", None) or getattr(prior, "icdf", None)
    label = prior.__name__ if isinstance(prior, type) else type(prior).__name__
    label = str(getattr(getattr(prior, "dist", prior), "name", label))
    discrete = any("iscrete" in kind.__name__ for kind in type(prior).__mro__)
    if discrete or getattr(prior, "kind", "") == "discrete":
        raise PriorError(f"the prior {label} must be continuous")
    if not (hasattr(prior, "logpdf") and quantile):
        raise PriorError(
            "a prior must be a string such as 'gamma(2, 1000)', a PyMC .dist(), or a PreliZ or SciPy "
            f"distribution, not {prior!r:.60}. To hold a parameter at 2, give it a narrow one: "
            "'normal(2, 0.001)'"
        )
    try:
        valid = (
            getattr(prior, "is_frozen", True)
            and np.isfinite(middle := quantile(0.5)).all()
            and np.size(middle) == 1
        )
    except (TypeError, AttributeError):
        valid = False
    if not valid:
        raise PriorError(f"the prior {label} needs one valid number for each of its parameters")
    library = type(prior).__module__.partition(".")[0]
    if named := _by_name(prior, library, label):
        return named_prior(named[0], *np.ravel(named[1:]))
    # Other libraries' supports may be those of the whole kind, or stop short at a far quantile.
    lower, upper = map(float, np.ravel(prior.support())) if library == "scipy" else (np.nan, np.nan)
    landmarks = np.ravel(quantile(np.array([0.16, 0.5, 0.84]))).astype(float)
    table = tabulate(label, prior.logpdf, landmarks, (lower, upper) if lower < upper else None)
    if not np.abs(table.cdf(np.ravel(quantile(_CHECKS))) - _CHECKS).max() < _WORST_TABLE:
        raise PriorError(
            f"the prior {label} has gaps or spikes that cannot be tabulated; give a smoother one"
        )
    return table


def _by_name(prior: Any, library: str, label: str) -> tuple[Any, ...] | None:
    """The name and arguments of the short string that says the same, if there is one."""
    if library == "preliz":
        kinds = ((name, kind.pymc[1:]) for name, kind in KINDS.items() if kind.pymc[:1] == (label,))
        return next(((name, *(getattr(prior, key) for key in keys)) for name, keys in kinds), None)
    if library != "scipy":
        return None
    if label in ("Normal", "StandardNormal"):
        return "normal", prior.mean(), prior.standard_deviation()
    if label == "Uniform":
        return "uniform", *prior.support()
    if label in _FROM_SCIPY and hasattr(prior, "kwds"):
        return _FROM_SCIPY[label](*prior.args, **prior.kwds)
    return None


def _from_pymc(variable: Any) -> Prior:
    import pymc as pm
    import pytensor
    import pytensor.tensor as pt

    node = variable.owner
    if node is None or not hasattr(node.op, "dist_params") or variable.ndim or "float" not in variable.dtype:
        raise PriorError(
            "a PyMC prior must be one continuous scalar distribution, such as pm.Gamma.dist(2, 2)"
        )
    label = str(getattr(node.op, "name", None) or type(node.op).__name__).removesuffix("RV")
    if label in ("flat", "half_flat"):
        raise PriorError(f"a prior must be proper, and {label} is not")
    point = pt.dvector()
    log_density = pm.logp(variable, point, warn_rvs=False)
    if _has_random_parent(log_density):
        raise PriorError("a prior's own parameters must be numbers; for a hierarchy use lifetest.observed")
    if label in _FROM_PYTENSOR:
        values = [float(value.eval(mode="FAST_COMPILE")) for value in node.op.dist_params(node)]
        return named_prior(*_FROM_PYTENSOR[label](*values))
    draws = pm.draw(pt.stack([variable]), 400, random_seed=0, mode="FAST_COMPILE")
    function = pytensor.function([point], log_density, mode="FAST_COMPILE")
    return tabulate(label, function, np.quantile(draws, [0.16, 0.5, 0.84]))


def _has_random_parent(graph: Any) -> bool:
    from pytensor.graph.traversal import ancestors
    from pytensor.tensor.random.type import RandomType

    return any(isinstance(parent.type, RandomType) for parent in ancestors([graph]))
