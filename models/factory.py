"""The PyMC model of any family or structure."""

from typing import TYPE_CHECKING, Any

import numpy as np

from ..core.transforms import Transform
from ..core.types import Array, Params
from ..likelihoods.data import LifeData
from ..likelihoods.distribution import add_observed
from ..likelihoods.family import Family
from ..likelihoods.registry import FamilyLike
from .priors.foreign import Priors
from .priors.space import prior_transform
from .specification import Specification, resolve_family
from .structures.base import Condition, batch_effects, priors_for, variable_name
from .structures.guesses import failure_times

if TYPE_CHECKING:
    import pymc as pm
    import xarray as xr

OBSERVED_NAME = "life"


def life_model(
    data: LifeData,
    family: FamilyLike,
    priors: Priors | None = None,
    *,
    formula: str | None = None,
    reference: Condition | None = None,
) -> "pm.Model":
    """A plain PyMC model of the data, for any family or structure.

    Parameters
    ----------
    data
        The observations.
    family
        A family's name, a `Family`, or a structure such as `CompetingRisks`.
    priors, formula, reference
        As for `fit`. Parameters without a prior get the family's default.

    Returns
    -------
    pymc.Model
        With a variable for each parameter, and the observed variable ``life``. Batches' effects are one
        variable, such as ``1|lot``, along the dimension of their column.

    Examples
    --------
    >>> import lifetest as lt
    >>> data = lt.TypeII(units=10, failures=3).observe([18, 41, 66])
    >>> print(lt.models.life_model(data, "exponential", {"rate": "lognormal(-5, 2)"}).str_repr())
    rate ~ LogNormal(-5, 2)
    life ~ Exponential[TypeII](rate)
    """
    return build_model(Specification(data, resolve_family(data, family, formula, reference), priors))


def paper_priors(
    data: LifeData,
    family: str,
    priors: Priors | None,
    formula: str | None,
    reference: Condition | None,
    **kinds: str,
) -> list[Array] | None:
    """The priors' arguments in turn, if the model is a paper's own: priors of these kinds, and no formula."""
    if formula is not None or reference is not None:
        return None
    specification = Specification(data, family, priors)
    chosen = specification.priors
    if {name: prior.name for name, prior in chosen.items() if not prior.truncated} != kinds or _linear_ranges(
        specification
    ):
        return None
    return [np.array(argument) for prior in chosen.values() for argument in prior.arguments]


def build_model(specification: Specification, per_unit: bool | None = None) -> "pm.Model":
    import pymc as pm

    from ..likelihoods.random_variable import start_at
    from .priors.variables import effects_variable, prior_variable

    ranges, starts = _linear_ranges(specification), _starts(specification)
    with pm.Model(model=None) as model:
        params: Params = {}
        vectors = []
        for step in specification.steps:
            if isinstance(step, str):
                prior, transform = specification.priors[step], _transform(specification, step)
                limits = (
                    specification.limits(step, params) if step in specification.constrained else (None, None)
                )
                params[step] = prior_variable(
                    variable_name(step), prior, transform, params, limits, ranges.get(step)
                )
                if starts:
                    start_at(params[step], starts[step])
            else:
                model.add_coord(step.dimension, step.levels)
                params[step.variable] = effects_variable(
                    variable_name(step.variable),
                    params[step.sd],
                    step.dimension,
                    len(step.levels),
                    step.centred,
                )
                vectors.append(step.variable)
        ordered = {name: params[name] for name in (*specification.stated_priors, *vectors)}
        add_observed(OBSERVED_NAME, specification.family, ordered, specification.data, per_unit, vectors)
    return model


def _linear_ranges(specification: Specification) -> dict[str, tuple[float, float]]:
    """For terms of a hazard whose gamma priors pile up at zero, the values that the data can tell apart.

    One term may stand in for another, along a straight ridge that logarithms would bend into a corner. The
    range runs from a fraction of the ridge's width to past its end, in units of the prior's scale.
    """
    rows, ranges = specification.rows, {}
    for name, prior in specification.priors.items():
        parameter, gamma = specification.family.parameters[name], prior.base.as_gamma()
        if (
            parameter.may_vanish
            and parameter.time_power
            and prior.base.name == "gamma"
            and gamma
            and gamma[0] < 1
        ):
            exposure = float(rows.count @ failure_times(rows) ** -parameter.time_power)
            one_failure, failures = gamma[1] / (gamma[1] + exposure), rows.failures + 1
            ranges[name] = 0.1 * failures**0.5 * one_failure, 3 * failures * one_failure
    return ranges


def _starts(specification: Specification) -> Params:
    """Where there are several peaks, the best rough fit. From elsewhere NUTS may climb a false one."""
    if not specification.multimodal or not (points := specification.guessed_points).size:
        return {}
    return specification.to_params(points[:, specification.log_density(points).argmax()])


def _transform(specification: Specification, name: str) -> Transform:
    """For a parameter of either sign, a unit step is one that changes life by a modest factor."""
    transform = specification.transforms[specification.names.index(name)]
    if transform.form != "real" or not specification.data.end:
        return transform
    default = prior_transform(priors_for(specification.family, specification.rows)[name].base)
    modest = default.second / 10 if default.form == "real" else specification.data.end
    return transform._replace(second=min(transform.second, modest))


def to_variables(family: Family, chains: Params) -> "xr.Dataset":
    """Draws by chain and draw, under PyMC's names: batches' effects are one variable, along their column."""
    import xarray as xr

    variables: dict[str, Any] = {name: (("chain", "draw"), values.copy()) for name, values in chains.items()}
    coords = {}
    for effects in batch_effects(family):
        stacked = np.stack([variables.pop(name)[1] for name in effects.names], axis=-1)
        variables[effects.variable] = (("chain", "draw", effects.dimension), stacked)
        coords[effects.dimension] = list(effects.levels)
    return xr.Dataset({variable_name(name): variable for name, variable in variables.items()}, coords)


def from_variables(family: Family, variables: "xr.Dataset") -> Params:
    """Each parameter's draws, from the variables of an ArviZ group."""
    effects = {
        name: variables[variable_name(effects.variable)].to_numpy()[..., place]
        for effects in batch_effects(family)
        for place, name in enumerate(effects.names)
    }
    return {
        name: effects[name] if name in effects else variables[variable_name(name)].to_numpy()
        for name in family.parameters
    }
