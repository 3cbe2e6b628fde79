"""How many units will come back in each coming period."""

from collections.abc import Iterator, Sized
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from ....core.checks import whole_number
from ....core.durations import Times, in_unit
from ....core.errors import LifetestError
from ....core.types import Array, Params
from ....inference.factorised import even_points
from ....inference.sampled import SampledPosterior
from ....inference.solution import Solution
from ....likelihoods import columns
from ....likelihoods.condense import condense
from ....likelihoods.data import LifeData
from ....likelihoods.family import Family
from ....models.structures.populations import is_one_population
from ....models.structures.stresses.accelerated import needs_condition
from ..quantities import checked_times, level_at
from ..quantity_distribution import MAX_VALUES
from .counts import DiscreteDistribution
from .running import BinomialSums, Fleet, Running

MAX_PERIODS = 1_000
_POINTS, _BLOCK = 2**12, 2**17
#: The edges of the strata into which the posterior is cut, by the mean count. They are finer in the tails.
_STRATA = np.concatenate([[0.0], special.ndtr(np.linspace(-3.5, 3.5, 280)), [1.0]])


class Field:
    """The units that may come back, in cohorts. A shipment yet to come has a negative age."""

    def __init__(
        self,
        family: Family,
        data: LifeData,
        periods: int,
        period: Times,
        running: Fleet,
        shipments: ArrayLike,
        warranty: Times | None,
    ) -> None:
        self.period = _one_time(period, data, "period")
        self.warranty = np.inf if warranty is None else _one_time(warranty, data, "warranty", endless=True)
        self.ends = self.period * np.arange(1, whole_number(periods, "periods", 1, MAX_PERIODS) + 1)
        shipped = np.zeros(0)
        if np.size(shipments):
            shipped = columns.counts(shipments, "shipments", lambda row: f"period {row + 1}").astype(float)
            shipped = np.full(periods, shipped[0]) if np.ndim(shipments) == 0 else shipped[:periods]
        self.family, self._running = family, None
        self.ages, self.counts = -self.period * np.arange(len(shipped)), shipped
        if shipped.any() and family.needs_covariates:
            raise needs_condition(family)
        nobody = isinstance(running, Sized) and not len(running)
        if isinstance(running, str):
            nobody = bool(data.failed.all()) and not is_one_population(family)
        if not (nobody and shipped.any()):
            units = Running.select(family, data, running)
            self._running = units if family.needs_covariates else None
            self.ages, self.counts = np.append(units.ages, self.ages), np.append(units.counts, self.counts)

    def exposed(self, start: float, stop: float, exact: bool = False) -> tuple[Array, Array, Array | None]:
        """The ages and sizes of the cohorts under warranty between two times from now, and their places."""
        ages = self.ages
        places = np.flatnonzero((ages + stop > 0) & (ages + start < self.warranty) & (self.counts > 0))
        table = np.stack([ages[places], self.counts[places]])
        if exact or self._running is not None or not self.family.smooth:
            return table[0], table[1], places
        # The chance is smooth in the age, but for a kink where the warranty ends.
        kinds = np.where(table[0] <= 0, 0, 1 + (table[0] + stop > self.warranty))
        ages, counts = np.hstack(
            [table[:, kinds == 0], *(condense(table[:, kinds == kind]) for kind in (1, 2))]
        )
        return ages, counts, None

    def chances(self, params: Params, start: float, stop: float, ages: Array, places: Array | None) -> Array:
        """The chance that a unit of each age comes back between two times from now, along a last axis."""
        family = self.family if self._running is None or places is None else self._running.family_of(places)
        now, first, last = (np.clip(ages + further, 0, self.warranty) for further in (0, start, stop))
        with np.errstate(all="ignore"):
            before, within = (_gained(family, *times, params) for times in ((now, first), (first, last)))
            return -np.exp(-before) * np.expm1(-within)

    def windows(self, cumulative: bool) -> Iterator[tuple[float, float]]:
        return zip(np.append(0.0, self.ends[:-1]) * (not cumulative), self.ends, strict=True)

    def moments(self, params: Params, start: float, stop: float) -> Array:
        """The count's mean and variance at each of the parameters' values."""
        ages, counts, places = self.exposed(start, stop)
        size, step = len(next(iter(params.values()))), max(1, _BLOCK // max(len(ages), 1))
        found = np.zeros((2, size))
        for rows in (slice(first, first + step) for first in range(0, size * bool(len(ages)), step)):
            chances = self.chances(
                {name: one[rows, None] for name, one in params.items()}, start, stop, ages, places
            )
            found[0, rows], found[1, rows] = chances @ counts, (chances * (1 - chances)) @ counts
        return found


def _one_time(value: Times, data: LifeData, name: str, endless: bool = False) -> float:
    time = checked_times(in_unit(value, data.unit, name), name)
    if time.ndim or not time > 0 or (np.isinf(time) and not endless):
        raise LifetestError(f"{name} must be one positive length of time, not {value!r:.60}")
    return float(time)


def _gained(family: Family, start: Array, stop: Array, params: Params) -> Array:
    level = level_at(family, stop, params) * (stop > 0)
    if start.any():
        level = np.where(start > 0, family.hazard_between(start, np.maximum(stop, 1e-300), **params), level)
    return np.where(stop > start, np.where(np.isnan(level), np.inf, np.maximum(level, 0.0)), 0.0)


class Returns(DiscreteDistribution):
    """Given the parameters, a count is a sum of binomials. It depends on them mostly through its mean."""

    def __init__(self, solution: Solution, field: Field, cumulative: bool) -> None:
        self.solution, self.field, self.cumulative = solution, field, cumulative
        self.name = "cumulative returns" if cumulative else "returns"
        self.count, self.most = len(field.ends), int(field.counts.sum())

    @cached_property
    def _columns(self) -> list[tuple[float, float, BinomialSums | None]]:
        posterior, field, found = self.solution.posterior, self.field, []
        if isinstance(posterior, SampledPosterior):
            params, weights = posterior.draws, posterior.weights
        else:
            params, weights = even_points([posterior], _POINTS)[0], np.full(_POINTS, 1 / _POINTS)
        for start, stop in field.windows(self.cumulative):
            means, variances = field.moments(params, start, stop)
            mean, order, sums = means @ weights, means.argsort(), None
            ages, counts, places = field.exposed(start, stop)
            if len(ages):
                picked = order[
                    np.searchsorted(weights[order].cumsum()[:-1], (_STRATA[1:] + _STRATA[:-1]) / 2)
                ]
                some = {name: values[picked, None] for name, values in params.items()}
                sums = BinomialSums(field.chances(some, start, stop, ages, places), counts)
            found.append((mean, (variances + (means - mean) ** 2) @ weights, sums))
        return found

    def cdf(self, x: Array, index: Array) -> Array:
        result = (x >= 0).astype(float)
        for column in np.unique(index):
            if (sums := self._columns[column][2]) is not None:
                own = np.flatnonzero((index == column) & (x >= 0) & (x < self.most))
                for some in np.array_split(own, 1 + len(own) // 64):
                    result[some] = sums.below(x[some, None] // 1 + 1) @ np.diff(_STRATA)
        return result

    def mean(self) -> Array:
        return np.array([column[0] for column in self._columns])

    def variance(self) -> Array:
        return np.array([column[1] for column in self._columns])

    def draws(self) -> Array:
        """Each row is one history, the same for the counts by period and for their running totals."""
        field, draws, rng = self.field, self.solution.draws, self.solution.rng(8)
        size = len(next(iter(draws.values())))
        whole_number(
            size * self.count * len(field.ages), "draws times periods times ages", most=5 * MAX_VALUES
        )
        result = np.zeros((size, self.count), np.int64)
        for rows in np.array_split(np.arange(size), min(size, 1 + size * len(field.ages) // _BLOCK)):
            params = {name: values[rows, None] for name, values in draws.items()}
            alive = np.tile(field.counts.astype(np.int64), (len(rows), 1))
            for column, (start, stop) in enumerate(field.windows(False)):
                ages, _, places = field.exposed(start, stop, exact=True)
                if len(ages):
                    failed = rng.binomial(
                        alive[:, places], field.chances(params, 0, field.period, ages + start, places)
                    )
                    alive[:, places] -= failed
                    result[rows, column] = failed.sum(axis=1)
        return result.cumsum(axis=1) if self.cumulative else result
