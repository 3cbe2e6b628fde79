"""Whether the failures came when the model expects them.

Under the right model a unit's cumulative hazard at failure is a unit exponential, whatever its stresses. Sum
that hazard over the units being watched, and the failures are spread evenly along the sum, however units
entered or left (the total-time-on-test transform). Two statistics measure unevenness: Watson's, for the bulk,
and Berk and Jones's, for either end. Nothing is simulated, so the verdict does not depend on a seed.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import special

from ...core.numerics.optimize import find_mode
from ...core.types import Array, Params
from ...inference.solution import Solution
from ...likelihoods.data import LifeData
from ...likelihoods.family import Family, hazard_from_zero
from ...likelihoods.likelihood import Likelihood, family_at
from ...likelihoods.registry import get_family
from ...models.posterior import IntegratedPosterior
from ...models.structures.base import elements, structures_in
from ...models.structures.guesses import thinned

#: More failures than this count as this many, since no model is exact and a gap of 2% harms nobody.
MOST_FAILURES = 5_000
_MOST_ROWS = 2_000  # of failures, and of survivors
_MOST_KNOTS = 48
_LEAST_FAILURES = 4
_TAIL_DEVIANCE = 18.0
_WORTH_REFITTING = 0.85
_DEEPEST_ENTRY = 1e3
MISFIT = "does not fit these data"
REMEDIES = (
    "Defective if only some units can fail, Mixture for two populations, CompetingRisks for several causes, "
    "or Shifted for a failure-free period"
)


class Hazards(NamedTuple):
    """Rows on the scale of their own cumulative hazard."""

    entry: Array
    lower: Array
    upper: Array
    units: Array


class Gap(NamedTuple):
    """The stretch of cumulative hazard in which the failures are furthest from what is expected."""

    #: The larger statistic over its critical value, so that above 1 is an alarm.
    size: float
    start: float
    stop: float
    seen: float
    expected: float


def fit_warnings(solution: Solution) -> list[str]:
    """A warning if the model does not fit. A sound model raises it in at most about one test in 100."""
    rows, family = solution.specification.rows, solution.family
    if (failures := _effective_failures(rows)) < _LEAST_FAILURES:
        return []
    rows, params = rows.annotated(cause=None) if family.needs_causes else rows, _typical(solution)
    shaped = sum(len(one.parameters) for one in elements(family)) > 1 or any(
        one.name != elements(family)[0].name for one in structures_in(family)
    )
    gaps = []
    with np.errstate(all="ignore"):
        for reading in _readings(rows):
            hazards, size = _open_ended(_hazards(family, thinned(reading, _MOST_ROWS), params), failures)
            if not _widest_gap(hazards, size, shaped).size > _WORTH_REFITTING:
                return []
            # The critical values are for a maximum, so a prior's pull must first be taken out.
            if not (gap := _widest_gap(hazards, size, shaped, _power(hazards, shaped))).size > 1:
                return []
            gaps.append(gap)
        return [_message(family, rows, params, gaps[0])]


def _effective_failures(rows: LifeData) -> float:
    counts = rows.count[rows.failed]
    if rows.weighted and len(counts):  # weights say nothing of how many units were seen
        return float(min(counts.sum(), counts.sum() ** 2 / (counts @ counts), MOST_FAILURES))
    return float(min(counts.sum(), MOST_FAILURES if len(counts) <= _MOST_ROWS else _MOST_ROWS))


def _typical(solution: Solution) -> Params:
    posterior = solution.posterior
    if isinstance(posterior, IntegratedPosterior):
        return posterior.at(np.zeros(()), np.zeros(()))
    # Medians taken one at a time may miss a curved ridge, or fall between two peaks.
    draws = {name: values[:64] for name, values in posterior.cloud[0].items()}
    best = solution.specification.log_likelihood(draws).argmax()
    return {name: values[best] for name, values in draws.items()}


def _readings(rows: LifeData) -> Iterator[LifeData]:
    """The rows; or, where failures tie, the rows as they would be had times been rounded up, off or down."""
    exact = np.flatnonzero(rows.lower == rows.upper)
    times = rows.lower[exact]  # in order, as merged rows are
    repeats = times[1:] == times[:-1]
    tied = (rows.count[exact] > 1) & (not rows.weighted) | (times == 0)
    tied[1:] |= repeats
    tied[:-1] |= repeats
    if not tied.any():
        yield rows
        return
    marks, exact, times = np.unique(np.append(times, [0.0, rows.end])), exact[tied], times[tied]
    place = np.searchsorted(marks, times)
    before = times - marks[np.maximum(place - 1, 0)]
    after = np.append(np.diff(marks), before[-1])[place]
    # Elsewhere than at time zero, a gap far wider than its neighbour is a lull, not a step of the clock.
    before, after = (
        np.minimum(before, 10 * after),
        np.where(before > 0, after.clip(0, np.minimum(10 * before, times)), after),
    )
    last = rows.end if rows.lower[~rows.failed].max(initial=0) == rows.end else np.inf
    for share in (1.0, 0.5, 0.0):
        lower, upper = rows.lower.copy(), rows.upper.copy()
        lower[exact] = np.maximum(times - share * before, rows.entry[exact])
        upper[exact] = np.minimum(times + (1 - share) * after, np.minimum(rows.right_truncation[exact], last))
        yield rows.annotated(lower=lower, upper=upper)


def _hazards(family: Family, rows: LifeData, params: Params) -> Hazards:
    family, failed = family_at(family, rows, np.arange(len(rows))), rows.failed
    late, entry = rows.entry.any(), np.zeros(len(rows))

    def added(time: Array) -> Array:
        if not late:
            return hazard_from_zero(family, time, params)
        return np.where(time > rows.entry, family.hazard_between(rows.entry, time, **params), 0.0)

    lower = upper = added(rows.lower)
    if (failed & (rows.upper > rows.lower)).any():
        upper = added(np.where(failed, rows.upper, rows.lower))
    if late:  # the exponential forgets its past, so an entry too deep to add to may be moved
        entry = np.minimum(hazard_from_zero(family, rows.entry, params), _DEEPEST_ENTRY)
    if (cut := rows.right_truncation < np.inf).any():
        limit = added(np.where(cut, rows.right_truncation, rows.lower))
        # The hazard given that the unit fails in time to be in the data.
        lower, upper = (
            np.where(cut, level + np.log(np.expm1(-limit) / np.expm1(np.minimum(level - limit, 0))), level)
            for level in (lower, upper)
        )
        lower, entry = np.where(cut & (lower == np.inf), 5.0, lower), np.where(cut, 0.0, entry)
    return Hazards(entry, entry + lower, np.where(failed, entry + upper, np.inf), rows.count.astype(float))


def _open_ended(hazards: Hazards, failures: float) -> tuple[Hazards, float]:
    """If the watch ended because of a failure, its place says nothing, so that unit counts as a survivor."""
    entry, lower, upper, units = hazards
    last = np.flatnonzero((upper == lower) & (lower == lower.max()))[:1]
    if not len(last):
        return hazards, failures
    one = min(units[upper < np.inf].sum() / failures, units[last[0]])
    added = Hazards(
        np.append(entry, entry[last]),
        np.append(lower, lower[last]),
        np.append(upper, np.inf),
        np.append(units, one),
    )
    added.units[last] -= one
    return added, failures - 1.4  # in simulation, 1 left small tests just above 1% of false alarms


def _power(hazards: Hazards, shaped: bool) -> tuple[float, float]:
    """The factor and the power that bring the cumulative hazards closest to unit exponentials."""
    entry, lower, upper, count = hazards
    lower = np.where(upper == 0, 1e-12, lower)
    rows = LifeData([1.0]).annotated(
        entry=entry, lower=lower, upper=np.maximum(upper, lower), count=count, right_truncation=entry + np.inf
    )
    likelihood, middle = (
        Likelihood.of(get_family("weibull"), rows),
        np.median(lower[lower > 0]) if lower.any() else 1.0,
    )

    def params(free: Array) -> Params:
        shape = np.exp(free[1]) if shaped else np.ones_like(free[0])
        return {"shape": shape, "scale": middle * np.exp((free[0] - np.log(middle)) / shape)}

    mode = find_mode(lambda free: likelihood(params(free)), np.zeros((1 + shaped, 1)), 1e-3)
    best = params(mode.centre if mode.found else np.zeros(2))
    return float(best["scale"] ** -best["shape"]), float(best["shape"])


def _widest_gap(
    hazards: Hazards, failures: float, shaped: bool, refit: tuple[float, float] | None = None
) -> Gap:
    factor, power = refit or (1.0, 1.0)
    if refit:
        hazards = Hazards._make([*(factor * bound**power for bound in hazards[:3]), hazards.units])
    knots, before, seen, expected = _running_totals(hazards)
    total = seen[-1]
    shares, before, seen = expected / expected[-1], before / seen[-1], seen / seen[-1]
    after, ahead, widths = (seen - shares)[:-1], (before - shares)[1:], np.diff(shares)
    squares = failures * widths @ (after**2 + after * ahead + ahead**2) / 3
    watson = squares - failures * (widths @ (after + ahead) / 2) ** 2
    # The critical values were found by simulation under heavy censoring, the worst case. They leave a little
    # of the 1% for the second statistic.
    if shaped:
        size = np.sqrt(watson * (1 + 1 / max(failures, 5)) / 0.26)
    else:
        # With no shape fitted, a steady trend is the likeliest fault, and Cramer and von Mises see it best.
        size = np.sqrt(max(watson / 0.34, squares / 0.92) * (1 + 0.5 / failures))
    high, low = (seen - shares).argmax(), (before - shares).argmin()
    both = np.array([before, seen])
    deviance = 2 * failures * (special.rel_entr(both, shares) + special.rel_entr(1 - both, 1 - shares))
    deviance[~np.isfinite(deviance)] = 0
    side, worst = divmod(int(deviance.argmax()), len(knots))
    ends = [(knots[low], before[low], shares[low]), (knots[high], seen[high], shares[high])]
    if (tail := np.sqrt(deviance[side, worst] / _TAIL_DEVIANCE)) > size:
        near = (0.0, 0.0, 0.0) if shares[worst] < 0.5 else (np.inf, 1.0, 1.0)
        size, ends = tail, [(knots[worst], both[side, worst], shares[worst]), near]
    (start, seen_first, share_first), (stop, seen_last, share_last) = sorted(ends)
    start, stop = ((level / factor) ** (1 / power) for level in (start, stop))
    return Gap(size, start, stop, total * (seen_last - seen_first), total * (share_last - share_first))


def _running_totals(hazards: Hazards) -> tuple[Array, Array, Array, Array]:
    """Levels of cumulative hazard; the failures before each, and up to it; and the failures expected by it.

    A failure known only to an interval is spread over it as the model would have it.
    """
    entry, lower, upper, count = hazards
    failed, exact = upper < np.inf, upper == lower
    spread = failed & ~exact
    knots = np.unique(np.concatenate([lower[failed], upper[failed], [0.0, lower.max()]]))
    if spread.any() and len(knots) > _MOST_KNOTS:
        knots = knots[
            np.rint(np.sin(np.linspace(0, np.pi / 2, _MOST_KNOTS)) ** 2 * (len(knots) - 1)).astype(int)
        ]

    def up_to(levels: Array, weights: Array, side: str = "left") -> Array:
        places = knots.searchsorted(levels, side)  # type: ignore[call-overload]
        return np.bincount(places, weights, len(knots) + 1).cumsum()[:-1].astype(float)

    levels, weights = np.concatenate([lower, entry]), np.concatenate([count, -count])
    expected = up_to(levels, weights * levels) - knots * up_to(levels, weights)
    seen, before = up_to(lower[exact], count[exact]), up_to(lower[exact], count[exact], "right")
    if spread.any():
        width = (upper - lower)[spread]
        inside = (knots[:, None] - lower[spread]).clip(0, width)
        gone = np.expm1(-inside) @ (count[spread] / np.expm1(-width))
        seen, before = seen + gone, before + gone
        expected += gone - inside @ (count[spread] / np.expm1(width))
    return knots, before, seen, expected


def _message(family: Family, rows: LifeData, params: Params, gap: Gap) -> str:
    where = "in one stretch of life"
    if not family.needs_covariates and not (rows.right_truncation < np.inf).any():
        first = family_at(family, rows, np.zeros(1, int))
        start, stop = np.ravel(first.inverse_cumulative_hazard(np.array([gap.start, gap.stop]), **params))
        where = f"between {start:.4g} and {min(stop, rows.end):.4g}"
    return (
        f"the {family.name} model {MISFIT}: {gap.seen:,.0f} failed {where}, where it expects "
        f"{gap.expected:{',.1f' if gap.expected > 1 else '.2g'}}. Try another family, or {REMEDIES}"
    )
