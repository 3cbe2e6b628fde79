"""The PyMC model of any family or structure."""

from typing import TYPE_CHECKING, Any

import numpy as np

from ..core.types import Array, Params
from ..likelihoods.data import LifeData
from ..likelihoods.distribution import add_observed
from ..likelihoods.family import Family
from ..likelihoods.registry import FamilyLike
from . import geometry
from .priors.foreign import Priors
from .specification import Specification, resolve_family
from .structures.base import Condition, batch_effects, variable_name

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
    whole = {name: prior.name for name, prior in chosen.items() if not prior.truncated}
    if whole != kinds or geometry.linear_ranges(specification):  # those need the general model's transform
        return None
    return [np.array(argument) for prior in chosen.values() for argument in prior.arguments]


def build_model(specification: Specification, per_unit: bool | None = None) -> "pm.Model":
    import pymc as pm

    from ..likelihoods.random_variable import start_at
    from .priors.transforms import InUnits, PartlyLinear
    from .priors.variables import prior_variable

    ranges, starts = geometry.linear_ranges(specification), geometry.starts(specification)
    with pm.Model(model=None) as model:
        params: Params = {}
        vectors = []
        for step in specification.steps:
            if isinstance(step, str):
                prior, transform = specification.priors[step], geometry.natural_transform(specification, step)
                limits = (
                    specification.limits(step, params) if step in specification.constrained else (None, None)
                )
                params[step] = prior_variable(variable_name(step), prior, transform, params, limits)
                if step in ranges:
                    known = model.rvs_to_transforms
                    known[params[step]] = PartlyLinear(known[params[step]], *ranges[step])
                if starts:
                    start_at(params[step], starts[step])
            else:
                model.add_coord(step.dimension, step.levels)
                params[step.variable] = pm.Normal(
                    variable_name(step.variable),
                    sigma=params[step.sd],
                    shape=len(step.levels),
                    dims=step.dimension,
                    default_transform=InUnits(step.unit),
                )
                vectors.append(step.variable)
        ordered = {name: params[name] for name in (*specification.stated_priors, *vectors)}
        add_observed(OBSERVED_NAME, specification.family, ordered, specification.data, per_unit, vectors)
    return model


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
