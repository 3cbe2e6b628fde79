"""A model in full: data, family and priors, checked against one another."""

import copy
from functools import cached_property

import numpy as np

from ..core.errors import LifetestError, NoClosedFormError, PriorError
from ..core.types import Array, Params, Tensor
from ..likelihoods.data import LifeData, require_data
from ..likelihoods.family import Family, is_built_in
from ..likelihoods.likelihood import Likelihood, TimeOnTest, check_support
from ..likelihoods.registry import FamilyLike, as_family, get_family
from .priors.dependent import Dependence, depending
from .priors.foreign import Priors
from .priors.prior import Prior, named_prior
from .priors.space import ParameterSpace, family_with_priors
from .structures.base import (
    BatchEffects,
    Condition,
    Structure,
    batch_effects,
    elements,
    pieces,
    priors_for,
    structures_in,
)
from .structures.causes import unknown_causes
from .structures.composite import is_composite
from .structures.guesses import guesses
from .structures.stresses.accelerated import Accelerated
from .structures.stresses.design import Design


def resolve_family(
    data: LifeData, family: FamilyLike, formula: str | None = None, reference: Condition | None = None
) -> Family:
    """The family with all that the data and a formula add to it."""
    chosen = as_family(family)
    if isinstance(chosen, Structure):
        chosen = chosen.for_data(require_data(data))
    if formula is None:
        if reference is not None:
            raise LifetestError("a reference condition needs a formula, such as formula='log(volts)'")
        return chosen
    design = Design(formula, require_data(data), reference)
    if isinstance(chosen, Structure):
        return chosen.with_clock(lambda part: Accelerated(get_family(part), design))
    return Accelerated(get_family(chosen), design)


def effect_priors(family: Family) -> dict[str, Prior]:
    """The batches' effects are normal by the model's definition, so are never the user's to set."""
    normal = named_prior("normal", 0, 1)
    return {
        name: depending(normal, Dependence("times", (effects.sd,)), f"times {effects.sd}")
        for effects in batch_effects(family)
        for name in effects.names
    }


def prior_space(family: FamilyLike, priors: Priors | None) -> ParameterSpace:
    """A family with a prior given for every parameter, where there are no data to scale defaults by."""
    fixed = effect_priors(as_family(family))
    return ParameterSpace(
        *family_with_priors(family, {**priors, **fixed} if priors and fixed else priors), {}
    )


class Specification(ParameterSpace):
    """Data, family and priors. ``defaults`` names the parameters whose prior was not given."""

    #: The relative noise in the log density.
    rounding = 1e-15

    def __init__(self, data: LifeData, family: FamilyLike, priors: Priors | None = None) -> None:
        self.data = require_data(data)
        chosen, given = family_with_priors(resolve_family(data, family), priors, complete=False)
        check_support(chosen, data)
        self.full_likelihood = Likelihood.of(chosen, data)
        #: What is evaluated; a route may swap in a condensed copy that it has checked.
        self.likelihood = self.full_likelihood
        #: The data's distinct rows, as far as this model can tell them apart.
        self.rows = self.likelihood.rows
        self.first_failure = float(self.rows.upper.min())
        for name, prior in effect_priors(chosen).items():
            if given.setdefault(name, prior) != prior:
                raise PriorError(
                    f"{name} is a batch's effect, which is normal by definition; set {prior.depends_on[0]}"
                )
        self.defaults = tuple(name for name in chosen.parameters if name not in given)
        ceilings = chosen.ceilings(self.first_failure)
        if self.defaults:
            given = priors_for(chosen, self.rows) | given
        super().__init__(chosen, {name: given[name] for name in chosen.parameters}, ceilings)
        self.constrained = chosen.constrained if isinstance(chosen, Structure) else ()
        for name, ceiling in ceilings.items():
            if self.priors[name].support[0] >= ceiling:
                raise PriorError(
                    f"the prior {self.priors[name]} puts the {name} at or after the first failure, "
                    f"{ceiling:g}"
                )
        for piece in pieces(chosen, self.rows):
            piece.structure.check_priors(piece.own(self.priors), piece.rows)
        for element in elements(chosen):
            if not is_built_in(element):
                own = self.priors if element is chosen else priors_for(element, self.rows)
                _check_formulas(ParameterSpace(element, own, {}), data.end)

    def on_rows(self, rows: LifeData) -> "Specification":
        """The same model and priors on some of its rows, with nothing settled again by what they lack."""
        other = copy.copy(self)
        for derived in ("transforms", "time_on_test", "guessed_points"):
            vars(other).pop(derived, None)
        other.likelihood = other.full_likelihood = Likelihood.of(self.family, rows)
        other.data, other.rows, other.first_failure = rows, other.likelihood.rows, float(rows.upper.min())
        other.ceilings = self.family.ceilings(other.first_failure)
        return other

    @property
    def stated_priors(self) -> dict[str, Prior]:
        """The priors that a user may set: all but those of the batches' effects."""
        fixed = {name for effects in batch_effects(self.family) for name in effects.names}
        return {name: prior for name, prior in self.priors.items() if name not in fixed}

    @cached_property
    def guessed_points(self) -> Array:
        """Where the peaks may be, for a structure whose parameters are too many for a grid.

        They are columns of free coordinates, moved inside the priors.
        """
        points = []
        for guess in guesses(self.family, self.rows) if is_composite(self.family) else []:
            with np.errstate(all="ignore"):
                free = self.to_free({name: np.array(value) for name, value in guess.items()})
            points.append(np.where(np.abs(free) < 600, free, 0.0))
        return np.reshape(points, (-1, len(self.names))).T

    @property
    def multimodal(self) -> bool:
        nameless = self.family.needs_causes and unknown_causes(self.rows).any()
        return bool(nameless) or any(structure.multimodal for structure in structures_in(self.family))

    @property
    def steps(self) -> list[str | BatchEffects]:
        """The stated parameters and each set of effects, every one after those that it depends on."""
        first = {effects.names[0]: effects for effects in batch_effects(self.family)}
        names, stated = [self.names[place] for place in self.order], self.stated_priors
        return [first.get(name, name) for name in names if name in stated or name in first]

    def limits(self, name: str, params: Params) -> tuple[Tensor | None, Tensor | None]:
        assert isinstance(self.family, Structure)
        return self.family.constraint(name, params, self.rows)

    @property
    def cost(self) -> int:
        """How many values one evaluation of the density computes."""
        return self.likelihood.size

    def log_likelihood(self, params: Params) -> Array:
        return self.likelihood(params)

    @cached_property
    def time_on_test(self) -> TimeOnTest:
        return TimeOnTest.of(self.rows)

    def gamma_prior(self, name: str) -> tuple[float, float]:
        """The shape and rate that a closed form needs, or the reason that there is none."""
        self.require_no_intervals()
        found = self.priors[name].as_gamma()
        if found is None:
            raise NoClosedFormError(f"the closed form needs a gamma prior on {name}, not {self.priors[name]}")
        return found

    def require_no_intervals(self) -> None:
        if self.rows.has_intervals:
            raise NoClosedFormError("there is no closed form with interval- or left-censored failures")
        if np.isfinite(self.rows.right_truncation).any():
            raise NoClosedFormError("there is no closed form with right truncation")


def _check_formulas(space: ParameterSpace, end: float) -> None:
    """A user's hazard and cumulative hazard must describe the same distribution."""
    family, time = space.family, max(end, 1e-30) * np.array([0.1371, 0.4193, 0.8317])
    params: Params = {}
    for place in space.order:
        name, prior = space.names[place], space.priors[space.names[place]]
        params[name] = prior.from_base(prior.base.ppf(np.array([[0.4], [0.6]])), params)
    with np.errstate(all="ignore"):
        before, level, after = (family.cumulative_hazard(time * (1 + h), **params) for h in (-1e-6, 0, 1e-6))
        slope, hazard = (after - before) / 2e-6, time * np.exp(family.log_hazard(time, **params))
        usable = (level > 1e-100) & (level < 1e3) & (slope > 1e-4 * level)
        if (usable & ~(np.abs(hazard / slope - 1) < 1e-3)).any():
            raise LifetestError(
                f"{family.name}: the hazard is not the slope of the cumulative hazard. "
                "Check both formulas; "
                "a hazard with jumps needs its own cumulative_hazard"
            )
        if type(family).inverse_cumulative_hazard is not Family.inverse_cumulative_hazard:
            back = family.inverse_cumulative_hazard(level, **params)
            if (usable & ~(np.abs(back / time - 1) < 1e-4)).any():
                raise LifetestError(
                    f"{family.name}: inverse_cumulative_hazard does not undo cumulative_hazard"
                )
