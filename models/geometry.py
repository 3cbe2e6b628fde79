"""What the data say of where PyMC's samplers should start, and on what scales they should move."""

import numpy as np

from ..core.transforms import Transform
from ..core.types import Params
from ..likelihoods.likelihood import Likelihood
from .priors.space import prior_transform
from .specification import Specification
from .structures.base import priors_for


def starts(specification: Specification) -> Params:
    """Where there are several peaks, the best rough fit. From elsewhere NUTS may settle on a false one."""
    if not specification.multimodal or not (points := specification.guessed_points).size:
        return {}
    return specification.to_params(points[:, specification.log_density(points).argmax()])


def natural_transform(specification: Specification, name: str) -> Transform:
    """For a parameter of either sign, a unit step is one that changes life by a modest factor."""
    transform = specification.transforms[specification.names.index(name)]
    if transform.form != "real" or not specification.data.end:
        return transform
    default = prior_transform(priors_for(specification.family, specification.rows)[name].base)
    modest = default.second / 10 if default.form == "real" else specification.data.end
    return transform._replace(second=min(transform.second, modest))


def linear_ranges(specification: Specification) -> dict[str, tuple[float, float]]:
    """For each hazard that may be all but zero under its gamma prior, the values that the data tell apart.

    Over its log, NUTS meets a long flat tail and then a wall, or a corner where one term of a hazard stands
    in for another. The range runs from a tenth of the posterior's width to well past its end.
    """
    failures, ranges = specification.rows.failures, {}
    for place, (name, prior) in enumerate(specification.priors.items()):
        parameter, (shape, rate) = specification.family.parameters[name], prior.base.as_gamma() or (1, 0)
        logged = name not in specification.constrained and specification.transforms[place].form == "above"
        if shape < 1 and logged and parameter.time_power and (parameter.may_vanish or not failures):
            each = 1 / (rate + rate * _added_hazard(specification, place, 1 / rate))  # one failure's worth
            if 0 < each < 1 / rate:
                ranges[name] = 0.1 * (failures + 1) ** 0.5 * each, 3 * (failures + 1) * each
    return ranges


def _added_hazard(specification: Specification, place: int, base: float) -> float:
    """What doubling one prior's base adds to the total hazard, with the rest at their medians."""
    rows = specification.rows
    pairs = zip(specification.transforms, specification.priors.values(), strict=True)
    points = np.array([[transform.free(prior.base.ppf(0.5))] * 2 for transform, prior in pairs])
    points[place], never = np.log([base, 2 * base]), np.full(len(rows), np.inf)
    running = Likelihood.of(
        specification.family, rows.annotated(upper=never, right_truncation=never, cause=None)
    )
    with np.errstate(all="ignore"):
        return float(-np.diff(running(specification.to_params(points)))[0])
