"""A group of running units, and the chance that some number of them fail within a further time."""

import copy
from functools import cached_property
from typing import TypeAlias

import numpy as np
from scipy import special

from ....core.durations import Times, in_unit
from ....core.errors import LifetestError, plural, warn
from ....core.types import Array, Numbers, Params
from ....likelihoods import columns
from ....likelihoods.condense import condense
from ....likelihoods.data import LifeData
from ....likelihoods.family import Family
from ....likelihoods.numerical import widen_all
from ....models.structures.populations import is_one_population
from ....models.structures.stresses.accelerated import needs_condition
from ..quantities import level_at

_FREQUENCIES = np.arange(1, 33)
_BLOCK = 2**13
_FEW = 20  # up to this order, multiplying out is quicker than the characteristic function


#: Who is running, as users may say it: None or "end", "all", their ages, or other life data.
Fleet: TypeAlias = Times | LifeData | None


class Running:
    """Units by age. They share one clock, which reads the oldest unit's age now.

    If each is under conditions of its own, ``rows`` holds those, with a row for each age.
    """

    def __init__(
        self, family: Family, ages: Array, counts: Array, new: bool = False, rows: LifeData | None = None
    ) -> None:
        self.ages, place = (
            np.unique(ages, return_inverse=True) if rows is None else (ages, np.arange(len(ages)))
        )
        self.counts = np.bincount(place, counts).astype(np.int64)
        self._general, self._rows = family, rows
        self.family, self.units, self.now = (
            self.family_of(slice(None)),
            int(self.counts.sum()),
            float(self.ages[-1]),
        )
        #: New units are not known to have survived time zero, which matters if a location can be negative.
        self.new = new
        self.same_age = len(self.ages) == 1

    def family_of(self, places: Array | slice) -> Family:
        return self._general if self._rows is None else self._general.for_rows(self._rows.take(places))

    def only(self, places: Array | slice) -> "Running":
        """A copy whose formulas take ages along these places, which may repeat."""
        other = copy.copy(self)
        other.family = self.family_of(places)
        return other

    @classmethod
    def select(cls, family: Family, data: LifeData, running: Fleet) -> "Running":
        if isinstance(running, LifeData):
            return cls.select(family, running, "all")
        if not (running is None or isinstance(running, str)):
            if family.needs_covariates:
                raise needs_condition(family)
            given = in_unit(running, data.unit, "running")
            if np.ndim(given) == 0:
                raise LifetestError(
                    f"running lists each unit's age, so cannot be {running!r}; 500 new units are [0] * 500"
                )
            ages = columns.times(given, "age", lambda row: f"running unit {row + 1}")
            if not len(ages):
                raise LifetestError("running holds no ages")
            return cls(family, ages, np.ones(len(ages)))
        if running not in (None, "end", "all"):
            raise LifetestError(f"running must be 'end', 'all' or the units' ages, not {running!r:.60}")
        if is_one_population(family):
            raise LifetestError(
                "nobody knows which units are in this part; ask the whole fit, or give ages as running"
            )
        if not data.count.any():
            raise LifetestError(
                "no unit was tested at this condition; give the ages of those that run there, as running"
            )
        rows = data.keeping(family.needs_covariates).merged
        survivors = ~rows.failed
        chosen = survivors if running == "all" else survivors & (rows.lower == data.end)
        earlier = rows.count[survivors & ~chosen].sum()
        advice = "pass running='all' if they are still in service"
        if not chosen.any():
            cause = (
                f"the {plural(earlier, 'survivor')} left earlier; {advice}" if earlier else "all have failed"
            )
            raise LifetestError(f"no unit is still running at the end, {data.end:g}: {cause}")
        if (rows.count[chosen] % 1).any():
            raise LifetestError(
                "the survivors have fractional weights, so are not whole units; give their ages as running"
            )
        if earlier and running is None and data.scheme is None:
            warn(
                f"counted as still running: {plural(rows.count[chosen].sum(), 'unit')} seen at {data.end:g}. "
                f"Taken as withdrawn: {plural(earlier, 'unit')} last seen earlier; {advice}, or 'end' if not"
            )
        rows = rows.take(chosen)
        return cls(family, rows.lower, rows.count, rows=rows if family.needs_covariates else None)

    def used(self, params: Params, ages: Numbers) -> Array:
        """The cumulative hazard that units of these ages have already survived."""
        return np.zeros(()) if self.new else level_at(self.family, ages, params)

    def added(self, params: Params, ages: Numbers, further: Array) -> Array:
        """The cumulative hazard that the further time adds."""
        if self.new or not np.all(ages):
            level = level_at(self.family, ages + further, params) - self.used(params, ages)
        else:
            level = self.family.hazard_between(np.asarray(ages), np.minimum(ages + further, 1e300), **params)
        return np.where(np.isnan(level), np.inf, np.maximum(level, 0.0))

    def time_at(self, params: Params, ages: Numbers, level: Array) -> Array:
        """The clock time at which units of these ages have gained this much cumulative hazard."""
        age = self.family.inverse_cumulative_hazard(self.used(params, ages) + level, **params)
        return age if self.new else np.maximum(age, ages) + (self.now - ages)

    @cached_property
    def groups(self) -> Array:
        """Ages over weights, condensed when there are many."""
        rows = np.stack([self.ages, self.counts.astype(float)])
        return condense(rows, 2) if self.family.smooth and self._rows is None else rows

    def chances(self, params: Params, further: Array) -> Array:
        """The chance that a unit of each of `groups` fails, along a new last axis."""
        return -np.expm1(-self.added(widen_all(params), self.groups[0], np.asarray(further)[..., None]))

    def at_least(self, params: Params, order: Array, further: Array) -> Array:
        """For units of one age: the chance that at least this many fail."""
        chance = -np.expm1(-self.added(params, self.now, further))
        return special.betainc(order, self.units - order + 1, chance)

    def fewer(self, params: Params, order: Array, further: Array) -> Array:
        """For units of any ages: the chance that fewer than this many fail."""
        order, further, *values = np.broadcast_arrays(order, further, *params.values())
        flat = [array.ravel() for array in (order, further, *values)]
        result, weights = np.empty(order.size), self.groups[1]
        step = max(1, _BLOCK * 8 // len(weights))
        for start in range(0, order.size, step):
            orders, times, *rest = (array[start : start + step] for array in flat)
            chances = self.chances(dict(zip(params, rest, strict=True)), times)
            below = np.exp(np.log1p(-chances) @ weights)
            few = (orders > 1) & (orders <= _FEW) & (len(weights) == len(self.ages))
            for chosen, method in ((few, _few_below), ((orders > 1) & ~few, _count_below)):
                if chosen.any():
                    below[chosen] = method(chances[chosen], weights, orders[chosen])
            result[start : start + step] = below
        return result.reshape(order.shape)


def _few_below(chances: Array, weights: Array, order: Array) -> Array:
    """P(a sum of binomials < order), by multiplying out the first terms of their generating functions."""
    most = int(order.max())
    masses = np.zeros((most, len(order)))
    masses[0] = 1
    for chance, units in zip(np.minimum(chances.T, 1 - 1e-15, order="C"), weights, strict=True):
        term, odds = np.exp(units * np.log1p(-chance)), chance / (1 - chance)
        before, masses = masses, masses * term
        for count in range(1, int(min(most, units + 1))):
            term = term * odds * ((units - count + 1) / count)
            masses[count:] += before[:-count] * term
    return masses.cumsum(axis=0)[order.astype(int) - 1, np.arange(len(order))]


def _count_below(chances: Array, weights: Array, order: Array) -> Array:
    """P(a sum of binomials < order)."""
    first, size = _window(chances, weights)
    result = (order - first >= size).astype(float)
    inside = np.flatnonzero((order > first) & (order - first < size))
    for rows in np.array_split(inside, 1 + len(inside) * len(weights) // _BLOCK):
        result[rows] = BinomialSums(chances[rows], weights).below(order[rows])
    return result


def _window(chances: Array, weights: Array) -> tuple[Array, Array]:
    half = np.ceil(7 * np.sqrt((chances * (1 - chances)) @ weights) + 10)
    return np.round(chances @ weights) - half, 2 * half + 1


class BinomialSums:
    """Sums of binomials, one for each row of chances, by their characteristic functions around the mean.

    The window is 7 standard deviations and 10 counts each way. Its first 32 frequencies are then either
    all of them or all that matter, so the cost does not grow with the number of units.
    """

    def __init__(self, chances: Array, weights: Array) -> None:
        self.first, self.size = _window(chances, weights)
        self.angle = angle = 2 * np.pi * _FREQUENCIES / self.size[:, None]
        chance, dip = chances[:, None, :], 2 * np.sin(angle / 2)[..., None] ** 2
        height = np.exp(np.log1p(-2 * chance * (1 - chance) * dip) @ weights / 2)
        self.height = np.where(self.size[:, None] > 2 * _FREQUENCIES, height / np.sin(angle / 2), 0.0)
        self.phase = np.arctan2(chance * np.sin(angle)[..., None], 1 - chance * dip) @ weights

    def below(self, order: Array) -> Array:
        """The chance that each sum is less than this."""
        taken = np.clip(order - self.first, 0, self.size)
        middle, length = (self.first + (taken - 1) / 2)[..., None], taken[..., None]
        waves = self.height * np.cos(self.phase - self.angle * middle) * np.sin(self.angle * length / 2)
        return ((taken + 2 * waves.sum(axis=-1)) / self.size).clip(0, 1)
