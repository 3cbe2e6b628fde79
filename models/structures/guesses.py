"""Rough fits of a structure's parts, from which the searches for its peaks begin."""

import numpy as np

from ...core.numerics.optimize import find_mode, grid
from ...core.types import Array
from ...likelihoods.data import LifeData
from ...likelihoods.family import Family
from ...likelihoods.likelihood import Likelihood
from ..priors.space import ParameterSpace
from .base import Structure, priors_for

Guess = dict[str, float]


def guesses(family: Family, rows: LifeData) -> list[Guess]:
    """For a plain family, the one mode under its default priors."""
    if isinstance(family, Structure):
        return family.guesses(rows)
    rows = thinned(rows.keeping().merged)
    space = ParameterSpace(family, priors_for(family, rows), family.ceilings(float(rows.upper.min())))
    likelihood = Likelihood.of(family, rows)

    def log_density(free: Array) -> Array:
        params, log_prior = space.unpack(free)
        return np.nan_to_num(log_prior + likelihood(params), nan=-np.inf, neginf=-np.inf)

    with np.errstate(all="ignore"):
        starts = [
            np.append(transform.free(prior.base.ppf(np.array([0.1, 0.3, 0.5, 0.7, 0.9]))).clip(-600, 600), 0)
            for prior, transform in zip(space.priors.values(), space.transforms, strict=True)
        ]
        centre = find_mode(log_density, grid(starts, 200), 1.0).centre
        return [{name: float(value) for name, value in space.to_params(centre).items()}]


def thinned(rows: LifeData, most: int = 100) -> LifeData:
    """Where failures or survivors have more rows than this, evenly spaced units that stand for the rest."""
    if len(rows) <= most:
        return rows
    count = rows.count.astype(float)
    for chosen in map(np.flatnonzero, (rows.failed, ~rows.failed)):
        if len(chosen) > most:
            reached = count[chosen].cumsum()
            step = reached[-1] / most
            count[chosen] = step * np.diff(np.floor(reached / step + 0.5), prepend=0)
    return rows.annotated(count=count).take(np.flatnonzero(count))


def failure_times(rows: LifeData) -> Array:
    """Each row's time, with a failure in an interval put at its middle."""
    return np.where(rows.failed, (rows.lower + rows.upper) / 2, rows.lower)


def failures_alone(rows: LifeData) -> LifeData:
    """The failures, as if they were the whole test. Where there are none, the survivors stand in for them."""
    if (kept := rows.failed & (rows.upper > 0) & (rows.count > 0)).any():
        return rows.annotated(entry=0 * rows.entry).take(kept)
    return rows.annotated(upper=rows.lower).take(rows.lower > 0) if rows.lower.any() else rows
