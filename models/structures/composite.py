"""What the structures that are built from other families share."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Self

import numpy as np

from ...core.errors import LifetestError
from ...core.numerics.roots import solve_between
from ...core.types import Array, Params, Tensor, Value
from ...likelihoods.data import LifeData
from ...likelihoods.family import Family, Parameter
from ...likelihoods.registry import FamilyLike, as_family, get_family
from ..priors.dependent import DependentPrior
from ..priors.prior import Prior
from .base import Structure, batch_effects, kinks, priors_for, structures_in

_LOG_LONGEST = 690.0


class Composite(Structure):
    """Its parameters are its parts', under their prefixes, and any that it adds."""

    def assemble(self, parts: dict[str, Family], added: Mapping[str, Parameter], first: bool = False) -> None:
        self.parts, self._added, self._first = parts, added, first
        #: For each part, what its parameters and its batches' effects are called here.
        self.names: dict[str, dict[str, str]] = {}
        inherited: dict[str, Parameter] = {}
        for prefix, part in parts.items():
            further = [name for effects in batch_effects(part) for name in (effects.variable, effects.new)]
            self.names[prefix] = {name: self.name_of(prefix, name) for name in (*part.parameters, *further)}
            inherited |= {self.name_of(prefix, name): one for name, one in part.parameters.items()}
        if clash := inherited.keys() & added.keys():
            raise LifetestError(
                f"{type(self).__name__} adds a {min(clash)}, and its family already has one: {self!r}"
            )
        self.parameters = {**added, **inherited} if first else {**inherited, **added}
        self.smooth = all(part.smooth for part in parts.values())
        self.fails_at_zero = all(part.fails_at_zero for part in parts.values())
        self.needs_covariates = tuple({name: 0 for part in parts.values() for name in part.needs_covariates})

    def with_parts(self, parts: dict[str, Family]) -> Self:
        other = super().with_parts(parts)
        other.assemble(parts, self._added, self._first)
        return other

    def own(self, prefix: str, values: Mapping[str, Value]) -> dict[str, Value]:
        """One part's values, under its own names."""
        return {name: values[outer] for name, outer in self.names[prefix].items() if outer in values}

    def named(self, prefix: str, values: Mapping[str, Value]) -> dict[str, Value]:
        """One part's values, under their names here."""
        return {self.name_of(prefix, name): value for name, value in values.items()}

    def each(self, formula: str, params: Params, *times: Tensor) -> list[Tensor]:
        """One of a family's methods, for every part."""
        return [getattr(part, formula)(*times, **self.own(key, params)) for key, part in self.parts.items()]

    def for_parameters(self, names: Collection[str]) -> Family:
        forms = {
            prefix: part.for_parameters(
                [name.removeprefix(prefix) for name in names if name.startswith(prefix)]
            )
            for prefix, part in self.parts.items()
        }
        return self if all(forms[key] is self.parts[key] for key in forms) else self.with_parts(forms)

    def log_derived(self, **params: Tensor) -> Params:
        derived = ((key, part.log_derived(**self.own(key, params))) for key, part in self.parts.items())
        return {name: value for prefix, own in derived for name, value in self.named(prefix, own).items()}

    def part_priors(self, prefix: str, rows: LifeData) -> dict[str, Prior]:
        """One part's default priors, had these been its data."""
        priors, names = priors_for(self.parts[prefix], rows), self.names[prefix]
        return self.named(prefix, {name: renamed(prior, names) for name, prior in priors.items()})

    @property
    def constrained(self) -> tuple[str, ...]:
        return tuple(
            self.name_of(prefix, name)
            for prefix, part in self.parts.items()
            for name in (part.constrained if isinstance(part, Structure) else ())
        )

    def constraint(self, name: str, params: Params, rows: LifeData) -> tuple[Tensor | None, Tensor | None]:
        prefix, inner = self.place_of(name)
        part = self.parts[prefix]
        assert isinstance(part, Structure)
        return part.constraint(inner, self.own(prefix, params), self.rows_of(prefix, rows))

    def place_of(self, name: str) -> tuple[str, str]:
        """The part that a parameter belongs to, and its name there."""
        places = ((prefix, inner) for prefix, names in self.names.items() for inner in names)
        return next(place for place in places if self.name_of(*place) == name)

    def in_order(self, params: Params) -> Tensor:
        return np.all(
            np.broadcast_arrays(*(part.in_order(self.own(key, params)) for key, part in self.parts.items())),
            0,
        )

    def kinks(self, params: Params) -> list[Tensor]:
        return [time for prefix, part in self.parts.items() for time in kinks(part, self.own(prefix, params))]

    def log_time_between(self, level: Tensor, low: Array, high: Array, params: Params) -> Array:
        """The log of the time at which the cumulative hazard reaches a level, from bounds on it.

        Every array keeps its shape, since the parts may be tied to an axis of rows.
        """
        shape = np.broadcast_shapes(np.shape(low), np.shape(high), *map(np.shape, params.values()))
        trial, wanted = np.zeros(shape), np.log(level)

        def miss(log_time: Array, index: Array) -> Array:
            trial.flat[index] = log_time
            found = np.log(self.cumulative_hazard(np.exp(trial), **params))
            return np.ravel(np.where(np.isnan(found), np.copysign(np.inf, trial), found) - wanted)[index]

        ends = [np.broadcast_to(end, shape).ravel().clip(-_LOG_LONGEST, _LOG_LONGEST) for end in (low, high)]
        below, above = (miss(end, np.arange(trial.size)) for end in ends)
        roots = np.broadcast_to(np.where(below.reshape(shape) >= 0, low, high), shape).flatten()
        inside = np.flatnonzero((below < 0) & (above > 0))
        brackets = ends[0][inside], ends[1][inside], below[inside], above[inside]
        roots[inside] = solve_between(lambda x, index: miss(x, inside[index]), *brackets, 1e-12)
        return roots.reshape(shape)

    def part_log_times(self, level: Tensor, params: Params) -> Array:
        """When each part alone reaches a level, down the first axis. A time before zero counts as zero."""
        times = [
            np.log(np.maximum(part.inverse_cumulative_hazard(level, **self.own(prefix, params)), 0.0))
            if part.earliest < 0
            else part.log_inverse(level, **self.own(prefix, params))
            for prefix, part in self.parts.items()
        ]
        return np.array(np.broadcast_arrays(*times))

    def __repr__(self) -> str:
        return f"{type(self).__name__}({', '.join(map(spelling, self.parts.values()))})"


def is_composite(family: Family) -> bool:
    return any(isinstance(structure, Composite) for structure in structures_in(family))


def spelling(family: Family) -> str:
    return repr(family) if isinstance(family, Structure) else repr(family.name)


def renamed(prior: Prior, names: Mapping[str, str]) -> Prior:
    """The same prior, where the parameters that it depends on go by other names."""
    if not isinstance(prior, DependentPrior):
        return prior
    steps = (step._replace(names=tuple(names[name] for name in step.names)) for step in prior.steps)
    return replace(prior.prefixed(""), steps=tuple(steps))  # type: ignore[call-arg]


def as_part(family: FamilyLike, whole: str) -> Family:
    if as_family(family).needs_causes:
        raise LifetestError(
            f"CompetingRisks cannot be a part of {whole}. Put it outermost, and give a cause the structure: "
            "CompetingRisks({'defect': Defective('weibull'), 'wear': 'weibull'})"
        )
    return get_family(family)
