"""The quadrature route: any posterior of one or two parameters, without sampling or compiling.

The outer parameter's margin and the inner one's conditionals are integrated on one grid or, if that fails its
check, adaptively. Their quantiles at normal scores, joined by splines, map two standard normal variables to
the posterior.
"""

from functools import partial

import numpy as np

from ..core.errors import LifetestError
from ..core.numerics import splines
from ..core.numerics.densities import Densities
from ..core.numerics.integrate import normal_weights
from ..core.numerics.optimize import Mode
from ..core.numerics.tails import LOG_ROOT_TWO_PI
from ..core.types import Array, Params
from ..models.posterior import IntegratedPosterior
from ..models.specification import Specification
from .direct import REACH, Table, direct_table, even_scores
from .modes.peaks import masses, valley_depths

_TOLERANCE = 1e-5
_GOOD_ENOUGH = 2e-4
# The table's spacing, and its accuracy.
_STAGES = ((1 / 2, 1e-4), (1 / 4, 1e-6), (1 / 16, 1e-7), (1 / 64, 1e-7))
_INNER_CHECKS = np.linspace(-4.4, 4.4, 12)


class QuadraturePosterior(IntegratedPosterior):
    """``error`` estimates the total variation between this approximation and the posterior."""

    tolerance = _TOLERANCE

    def __init__(self, specification: Specification, mode: Mode) -> None:
        family, names = specification.family, specification.names
        if len(names) > 2:
            raise LifetestError(
                f"quadrature takes up to two parameters, and {family!r} has more; use importance or nuts"
            )
        self._specification = specification
        self.has_outer = len(names) == 2
        self.monotone = family.scale_parameter is not None
        # Whether the scale parameter comes first among the names.
        self._flip = -1 if self.has_outer and names[0] == family.scale_parameter else 1
        self.outer_parameter = names[:: self._flip][0] if self.has_outer else None
        if self.outer_parameter and specification.priors[self.outer_parameter].depends_on:
            self.outer_parameter = None
        self._centre = mode.centre[:: self._flip]
        self._axes = mode.axes[:: self._flip]
        # A likelihood with kinks needs the finer tables from the start.
        stages = [partial(self._adaptive, *stage) for stage in (_STAGES if family.smooth else _STAGES[2:])]
        for stage in [self._direct] * (family.smooth and self.has_outer) + stages:
            if (table := stage()) is not None:
                self._use(table)
                if self.error < (_GOOD_ENOUGH if stage in stages else _GOOD_ENOUGH / 4):
                    break

    def covers(self, modes: list[Mode]) -> bool:
        """Whether these peaks are resolved. The integration stops in a deep valley, and splines blur one."""
        shares, depths = masses(modes)[1:], valley_depths(self._specification, modes)
        return not ((shares > 1e-7) & ((depths > 25) | (self.error > _GOOD_ENOUGH))).any()

    def _log_density(self, outer: Array, inner: Array) -> Array:
        return self._specification.log_density((outer, inner)[:: self._flip])

    def _ridge(self, outer: Array) -> tuple[Array, Array]:
        """The inner coordinate's conditional centre and spread, were the posterior normal."""
        first, second = self._axes
        slope = first @ second / (first @ first)
        centre = self._centre[1] + slope * (outer - self._centre[0])
        return centre, np.full(len(outer), np.linalg.norm(second - slope * first))

    def _direct(self) -> Table | None:
        spread = float(np.linalg.norm(self._axes[0]))
        with np.errstate(all="ignore"):
            return direct_table(self._log_density, self._centre[0], spread, self._ridge)

    def _adaptive(self, spacing: float, tolerance: float) -> Table:
        def conditionals(outer: Array) -> Densities:
            return Densities.adaptive(
                lambda x, row: self._log_density(outer[row, None], x), *self._ridge(outer), tolerance
            )

        def log_margin(outer: Array) -> Array:
            if not self.has_outer:
                return self._specification.log_density([outer])
            return conditionals(outer.ravel()).log_mass.reshape(outer.shape)

        spread = float(np.linalg.norm(self._axes[0]))
        margin = Densities.single(log_margin, self._centre[0], spread, tolerance if self.has_outer else 1e-9)
        if not np.isfinite(margin.log_mass[0]):
            raise LifetestError(
                "quadrature found no posterior mass; check the priors' time unit, or use nuts"
            )
        outer, inner = margin.quantile(even_scores(spacing / 2)), None
        if self.has_outer:
            rows = np.arange(len(outer[::2]))[:, None]
            inner = conditionals(outer[::2]).quantiles(even_scores(max(spacing, 1 / 8)), rows)
        return Table(float(margin.log_mass[0]), outer, inner)

    def _use(self, table: Table) -> None:
        self.log_evidence, self._margin = table.log_evidence, splines.Quintic(REACH, table.outer)
        if table.inner is not None:
            self._table = splines.Quintic(REACH, table.inner)
        self.error = self._mismatch(4 * REACH / (len(table.outer) - 1))

    def _mismatch(self, spacing: float) -> float:
        """Compare the density that the splines imply with the real one."""
        scores = np.arange(-4.71, 4.8, 0.37 * spacing * (1 + self.has_outer))  # off the table's own nodes
        weights = normal_weights(scores)
        with np.errstate(all="ignore"):
            implied = -(scores**2) / 2 - LOG_ROOT_TWO_PI - np.log(self._margin(scores, slope=True))
            if self.has_outer:
                slopes = self._table(scores[:, None], _INNER_CHECKS, slope=True)
                implied = implied[:, None] - _INNER_CHECKS**2 / 2 - LOG_ROOT_TWO_PI - np.log(slopes)
                real = self._log_density(
                    self._margin(scores)[:, None], self._table(scores[:, None], _INNER_CHECKS)
                )
                weights = np.outer(weights, normal_weights(_INNER_CHECKS))
            else:
                real = self._specification.log_density([self._margin(scores)])
            gaps = np.abs(np.expm1(real - self.log_evidence - implied))
        return float((weights * np.fmin(gaps, 2.0)).sum() / 2)

    def parameters(self, outer: Array, inner: Array) -> Params:
        if not self.has_outer:
            return self._specification.to_params([self._margin(inner)])
        free = self._margin(outer), self._table(outer, inner)
        return self._specification.to_params(free[:: self._flip])
