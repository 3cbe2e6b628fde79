"""The posterior's mode, which every numerical route starts from."""

from functools import partial

import numpy as np

from ...core.errors import LifetestError
from ...core.numerics.optimize import Mode, find_mode, grid, shortened
from ...core.types import Array
from ...likelihoods.family import is_built_in
from ...models.specification import Specification
from ...models.structures.base import batch_effects, starting_values
from ...models.structures.shifted import Shifted
from .peaks import further_peaks
from .shortcuts import condensed_mode

WORTH_CONDENSING = 120  # rows
_MOST_START_VALUES = 20_000_000  # starting points times rows


def posterior_mode(specification: Specification) -> Mode:
    """The posterior's mode over free coordinates. Leaves condensed rows in place if they prove accurate."""
    search = partial(_search, specification, starting_points(specification))
    family = specification.family
    smooth = family.parts[""].smooth if isinstance(family, Shifted) else family.smooth
    if not smooth or specification.full_likelihood.size <= WORTH_CONDENSING:
        return search()
    # Condensed rows are checked around one mode only, and would look like ties to a narrow part elsewhere.
    several = specification.multimodal
    return (
        condensed_mode(
            specification, search, (64, 256) if several else (4, 16, 64), family.smooth and not several
        )
        or search()
    )


def every_mode(specification: Specification, mode: Mode) -> list[Mode]:
    """The modes that hold some of the mass, highest first."""
    guessed, modes = specification.guessed_points, [mode]
    if guessed.shape[1] > 1 and specification.multimodal:
        return _worthwhile([mode, *_local_modes(specification, list(guessed.T))])
    # A built-in family has one peak under its own weak priors.
    usual = is_built_in(specification.family) and len(specification.defaults) >= len(specification.names)
    if len(specification.names) > 2 or usual or batch_effects(specification.family):
        return modes
    modes += further_peaks(specification, mode, starting_points(specification))
    if len(modes) > 1 and (short := specification.likelihood) is not specification.full_likelihood:
        specification.likelihood = specification.full_likelihood
        modes = _worthwhile([mode, *_local_modes(specification, [one.centre for one in modes[1:]])])
        if len(modes) == 1 and modes[0] is mode:
            specification.likelihood = short
    return _worthwhile(modes)


def _local_modes(specification: Specification, starts: list[Array]) -> list[Mode]:
    modes = [
        find_mode(specification.log_density, one[:, None], 0.05, specification.rounding) for one in starts
    ]
    return [mode._replace(axes=shortened(mode.axes, 20.0)) for mode in modes if mode.height > -np.inf]


def _worthwhile(modes: list[Mode]) -> list[Mode]:
    kept: list[Mode] = []
    for found in sorted(modes, key=lambda one: -one.height):
        apart = all(np.linalg.norm(np.linalg.solve(one.axes, found.centre - one.centre)) > 1 for one in kept)
        if not kept or (apart and found.height > kept[0].height - 20):
            kept.append(found)
    return kept


def starting_points(specification: Specification) -> Array:
    """Free coordinates as columns: across each prior, unless the structure knows better."""
    family, choices = specification.family, []
    known = starting_values(family, specification.rows)
    with np.errstate(all="ignore"):
        for (name, prior), transform in zip(
            specification.priors.items(), specification.transforms, strict=True
        ):
            values = prior.base.ppf(np.array([0.02, 0.5, 0.98]))
            if name in known and not prior.depends_on:
                values = np.append(values[1], known[name])
            elif not prior.depends_on:
                natural = max(specification.data.end, 1e-60) ** family.parameters[name].time_power
                values = np.append(values, natural)
            free = transform.free(values[(values > transform.bounds[0]) & (values < transform.bounds[1])])
            choices.append(
                free if len(free) and (name in known or prior.depends_on) else np.append(free, 0.0)
            )
    guessed = specification.guessed_points
    most = min(200 if guessed.size else 4000, _MOST_START_VALUES // max(specification.cost, 1))
    return np.hstack([grid(choices, max(50, most)), guessed])


def _search(specification: Specification, starts: Array) -> Mode:
    mode = find_mode(
        specification.log_density, starts, 0.3 if len(starts) == 2 else 0.05, specification.rounding
    )
    if mode.height == -np.inf:
        raise LifetestError(
            f"the data are impossible under {specification.family.name} wherever the priors put weight; "
            "check that the priors are in the data's time unit"
        )
    return mode._replace(axes=shortened(mode.axes, 20.0))
