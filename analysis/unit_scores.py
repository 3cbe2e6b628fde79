"""Posterior averages of each unit's likelihood, from which LOO and WAIC follow.

One unit among many hardly moves the posterior, so a few dozen weighted points average its likelihood as well
as thousands. Each row is averaged on ever finer points, until two sets of them agree.
"""

import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import special

from ..core.numerics.integrate import SCORES, normal_weights
from ..core.types import Array, Params
from ..inference.solution import Solution
from ..likelihoods.likelihood import pointwise
from ..models.posterior import IntegratedPosterior

_BLOCK = 2**18
_AGREED = 1e-5  # between two rungs, in log probability
_FEW = 2**22  # rows times draws: below this, summarising the draws saves nothing


class Points(NamedTuple):
    """Parameter values that stand for the posterior, and their weights."""

    params: Params
    weights: Array


class Averages(NamedTuple):
    """By row, for a unit's likelihood L: log E(L), -log E(1 / L), and the variance of log L."""

    fitted: Array
    left_out: Array
    variance: Array


def log_likelihoods(solution: Solution, params: Params, rows: Array) -> Iterator[tuple[Array, Array]]:
    """Some of the rows at a time, with their log-likelihoods by row and point."""
    step = max(1, _BLOCK // len(next(iter(params.values()))))
    for start in range(0, len(rows), step):
        block = rows[start : start + step]
        values = pointwise(solution.family, solution.specification.rows, params, block)
        yield block, np.ascontiguousarray(values.T)


def averages(solution: Solution, points: Points, rows: Array) -> Array:
    """The fields of `Averages`, stacked."""
    parts, weights = [np.empty((3, 0))], points.weights
    with np.errstate(all="ignore"):
        for _, values in log_likelihoods(solution, points.params, rows):
            low, high, mean = values.min(axis=1), values.max(axis=1), values @ weights
            fitted = high + np.log(np.exp(values - high[:, None]) @ weights)
            left_out = low - np.log(np.exp(low[:, None] - values) @ weights)
            parts.append(np.array([fitted, left_out, (values - mean[:, None]) ** 2 @ weights]))
    return np.hstack(parts)


def refined(solution: Solution, rules: list[Points]) -> tuple[Averages, Array]:
    """Each row's averages, and by how much the last two rules that it needed disagree."""
    rows = np.arange(len(solution.specification.rows))
    found, gaps = averages(solution, rules[0], rows), np.full(len(rows), np.inf)
    for points in rules[1:]:
        finer = averages(solution, points, rows)
        with np.errstate(invalid="ignore"):
            gaps[rows] = np.abs(finer - found[:, rows]).max(axis=0)
        found[:, rows] = finer
        rows = rows[~(gaps[rows] < _AGREED)]
    return Averages(*found), np.where(np.isnan(gaps), np.inf, gaps)


def over_nodes(solution: Solution, posterior: IntegratedPosterior) -> tuple[Averages, Array]:
    """Averages by quadrature, with no draws, and whether each row's left-out posterior was resolved."""

    def product(scores: Array, weights: Array) -> Points:
        outer = (scores, weights) if posterior.has_outer else (np.zeros(1), np.ones(1))
        params, both = posterior.at(outer[0][:, None], scores), np.outer(outer[1], weights).ravel()
        return Points({name: values.ravel() for name, values in params.items()}, both / both.sum())

    # The last two differ in reach as well as spacing, so a left-out posterior far in the tails shows.
    evenly = [(scores, normal_weights(scores)) for scores in (SCORES[9:-9:2], SCORES)]
    rules = [*map(special.roots_hermitenorm, (4, 6, 12)), *evenly]
    found, gaps = refined(solution, [product(*rule) for rule in rules])
    return found, gaps < 3e-4


def over_points(solution: Solution, points: Points) -> tuple[Averages, Array]:
    """Averages over draws, weighted or not, and whether each row is too slight to need all of them."""
    many = len(solution.specification.rows) * len(points.weights) > _FEW
    rules = _summaries(solution, points) if many else []
    found, gaps = refined(solution, [*rules, points])
    return found, (gaps < _AGREED) & (found.variance < 1e-2)


def _summaries(solution: Solution, points: Points) -> list[Points]:
    """Two separate sets of a few of the points, reweighted to have the low moments of them all."""
    with np.errstate(all="ignore"):
        free = solution.specification.to_free(points.params)
    size, count = free.shape
    degree = 4 if size <= 2 else 3 if size <= 4 else 2
    fewer = 4 * int(special.comb(size + degree, degree))
    if 6 * fewer > count or not np.isfinite(free).all():
        return []
    free -= (free @ points.weights)[:, None]
    variances, directions = np.linalg.eigh((free * points.weights) @ free.T)
    scores = np.vstack([np.ones(count), (directions / np.sqrt(np.maximum(variances, 1e-200))).T @ free])
    powers = itertools.combinations_with_replacement(scores, degree)
    monomials = np.array([np.prod(factors, axis=0) for factors in powers])
    summaries = []
    for chosen in np.random.default_rng(0).choice(count, (2, fewer), p=points.weights):
        missing = monomials @ points.weights - monomials[:, chosen].mean(axis=1)
        weights = 1 / fewer + np.linalg.lstsq(monomials[:, chosen], missing)[0]
        summaries.append(Points({name: values[chosen] for name, values in points.params.items()}, weights))
    return summaries
