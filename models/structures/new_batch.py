"""The life of a unit from a batch that has not been seen, at one value of the parameters."""

import numpy as np
from scipy import special

from ...core import ops
from ...core.numerics.integrate import SCORES, WEIGHTS
from ...core.types import Tensor
from ...likelihoods.family import Family
from ...likelihoods.numerical import Formula, widen_all
from .base import BatchEffects, Condition, batch_effects
from .causes import CompetingRisks


def over_new_batches(family: Family, named: Condition) -> Family:
    """The family averaged over the effects of every column of batches that the condition does not name."""
    if isinstance(family, CompetingRisks):  # each cause has effects of its own
        return family.with_parts(
            {prefix: over_new_batches(part, named) for prefix, part in family.parts.items()}
        )
    for effects in batch_effects(family):
        family = family if effects.column in named else _AnyBatch(family, effects)
    return family


class _AnyBatch(Family):
    def __init__(self, family: Family, effects: BatchEffects) -> None:
        self.name, self.parameters, self._family, self._effects = (
            family.name,
            family.parameters,
            family,
            effects,
        )

    def _by_effect(self, formula: Formula, time: Tensor, params: dict[str, Tensor]) -> Tensor:
        wide = widen_all(params)
        wide[self._effects.new] = wide[self._effects.sd] * SCORES
        return formula(ops.widen(time), **wide)

    def cumulative_hazard(self, time: Tensor, **params: Tensor) -> Tensor:
        levels = self._by_effect(self._family.cumulative_hazard, time, params)
        failed = -np.expm1(-levels) @ WEIGHTS  # keeps its digits early on
        return np.where(failed < 0.5, -np.log1p(-failed), -special.logsumexp(-levels, -1, WEIGHTS))

    def log_hazard(self, time: Tensor, **params: Tensor) -> Tensor:
        return special.logsumexp(
            self._by_effect(self._family.log_density, time, params), -1, WEIGHTS
        ) + self.cumulative_hazard(time, **params)

    def log_mean_life(self, **params: Tensor) -> Tensor:
        return self._family.log_mean_life(**params | {self._effects.new: params[self._effects.sd] ** 2 / 2})
