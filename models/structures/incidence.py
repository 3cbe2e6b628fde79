"""The chance of failing by each cause while the others act too: the integral of its hazard times survival.

Tanh-sinh nodes cope with a hazard that is infinite at either end, and the range is cut wherever one jumps.
The causes' chances add up to a total that is known exactly, which both checks and corrects them.
"""

import itertools

import numpy as np

from ...core import ops
from ...core.types import Array, Params, Tensor
from ...likelihoods.family import hazard_from_zero
from .composite import Composite

_BLOCK = 2**14
#: The spacing and offset of each set of nodes. Each halves the gaps that those before it leave.
_RULES = [(0.25, 0.0), *((2.0**-halvings, 2.0**-halvings / 2) for halvings in range(2, 7))]
_TOLERANCE = 1e-6
_ALL_FAILED = 30.0  # a cumulative hazard


def _nodes(spacing: float, offset: float) -> tuple[Array, Array]:
    steps = np.arange(-4.5 + offset, 2.9, spacing)
    shares = 1 / (1 + np.exp(-np.pi * np.sinh(steps)))
    return shares, spacing * np.pi * np.cosh(steps) * shares / (1 + np.exp(np.pi * np.sinh(steps)))


def _edges(start: Tensor, stop: Tensor, kinks: list[Tensor]) -> list[Tensor]:
    """The ends, with the kinks between them in order."""
    inner: list[Tensor] = []
    for place, kink in enumerate(kinks):
        if not any(not ops.symbolic(kink, other) and np.array_equal(kink, other) for other in kinks[:place]):
            time = ops.minimum(ops.maximum(kink, start), stop)
            for slot, other in enumerate(inner):
                inner[slot], time = ops.minimum(other, time), ops.maximum(other, time)
            inner.append(time)
    return [start, *inner, stop]


def chances_between(
    causes: Composite,
    start: Tensor,
    stop: Tensor,
    params: Params,
    rule: tuple[float, float],
    in_logs: bool = False,
) -> list[Tensor]:
    """For each cause, roughly the chance that a unit running at ``start`` fails of it by ``stop``."""
    before = hazard_from_zero(causes, start, params)
    symbolic = ops.symbolic(before, stop)
    chances: list[Tensor] = [0.0] * len(causes.parts)
    # The nodes run down a new first axis, since the last may be tied to rows.
    axes = [1] * max(before.ndim, np.ndim(stop))
    shares, weights = (values.reshape(-1, *axes) for values in _nodes(*rule))
    step = len(shares) if symbolic else max(1, _BLOCK // np.broadcast(before, stop).size)
    for low, high in itertools.pairwise(_edges(start, stop, causes.kinks(params))):
        if not ops.symbolic(low, high) and not np.any(high > low):
            continue
        width = ops.log(high / low) if in_logs else high - low
        for block in (slice(first, first + step) for first in range(0, len(shares), step)):
            along = shares[block] * width
            time = low * ops.exp(along) if in_logs else ops.maximum(low + along, 1e-100 * stop)
            survival = before - causes.cumulative_hazard(time, **params)
            lengths = weights[block] * width * (time if in_logs else 1.0)
            for place, log_hazard in enumerate(causes.each("log_hazard", params, time)):
                terms = ops.exp(log_hazard + survival) * lengths
                chances[place] = chances[place] + (terms if symbolic else np.fmax(terms, 0.0)).sum(axis=0)
    return chances


def incidences(causes: Composite, time: Array, params: Params) -> Array:
    """The chance of failing by each cause by a time, down a new first axis."""
    arrays = np.broadcast_arrays(time, *params.values())
    times, *columns = (np.ravel(array).astype(float) for array in arrays)
    flat = dict(zip(params, columns, strict=True))
    with np.errstate(all="ignore"):
        middle, end = _landmarks(causes, flat)
        stop = np.minimum(times, end).clip(1e-200, 1e300)
        middle = np.minimum(middle, stop).clip(1e-200)
        total = np.where(
            times > 0, -np.expm1(-np.nan_to_num(causes.cumulative_hazard(stop, **flat), nan=np.inf)), 0
        )
        alive = np.exp(-causes.cumulative_hazard(middle, **flat))

        def over(rows: Array, rule: tuple[float, float]) -> Array:
            some = {name: values[rows] for name, values in flat.items()}
            chances = np.array(chances_between(causes, np.zeros(1), middle[rows], some, rule))
            if len(places := np.flatnonzero(stop[rows] > middle[rows])):
                late, some = rows[places], {name: values[places] for name, values in some.items()}
                chances[:, places] += alive[late] * chances_between(
                    causes, middle[late], stop[late], some, rule, True
                )
            return chances

        found = over(np.arange(len(times)), _RULES[0])
        for rule in _RULES[1:]:
            close = np.abs(found.sum(axis=0) - total) < _TOLERANCE * total
            if not len(rough := np.flatnonzero(~close & (total > 0))):
                break
            found[:, rough] = (found[:, rough] + over(rough, rule)) / 2
        result = total * found / np.maximum(found.sum(axis=0), 1e-300)
    return np.nan_to_num(result).reshape(-1, *arrays[0].shape)


def _landmarks(causes: Composite, params: Params) -> tuple[Array, Array]:
    """A time amid the failures, and one by which all that ever fail have done so."""
    middles, ends, certain = [], [], []
    for prefix, part in causes.parts.items():
        own = causes.own(prefix, params)
        most = np.nan_to_num(part.cumulative_hazard(np.float64(1e300), **own), nan=np.inf, posinf=np.inf)
        middles.append(part.inverse_cumulative_hazard(np.minimum(most / 2, 0.7), **own))
        ends.append(part.inverse_cumulative_hazard(np.minimum(most * (1 - 1e-11), _ALL_FAILED), **own))
        certain.append(np.where(most > _ALL_FAILED, ends[-1], np.inf))
    return np.fmin.reduce(middles), np.fmin(np.fmin.reduce(certain), np.fmax.reduce(ends))
