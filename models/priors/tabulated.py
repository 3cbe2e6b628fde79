"""Any continuous prior, held as a table that every route can use and a file can hold."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from scipy import special

from ...core import ops
from ...core.errors import PriorError
from ...core.numerics.densities import Densities
from ...core.transforms import Transform
from ...core.types import Array, Record
from .kinds import Kind
from .prior import Prior

_TABLE_POINTS = 3001


@dataclass(frozen=True, repr=False)
class TabulatedPrior(Prior):
    """A prior held as a spline of its log density over the free coordinate of ``axis``."""

    transform: Transform = field(default=Transform("real", 0.0, 1.0))
    knots: tuple[float, ...] = ()
    #: log1p of the log density's drop below its peak, which stays tame however fast the tails fall.
    drops: tuple[float, ...] = ()

    @cached_property
    def _spline(self) -> Any:
        from scipy.interpolate import CubicSpline

        return CubicSpline(self.knots, self.drops)

    def _log_density(self, free: Array) -> Array:
        knots, rows = self._spline.x, self._spline.c
        inside = ops.minimum(ops.maximum(free, knots[0]), knots[-1])
        if ops.symbolic(free):
            import pytensor.tensor as pt

            cell = pt.clip((ops.widen(inside) >= knots).sum(axis=-1) - 1, 0, len(knots) - 2)
            offset = inside - pt.as_tensor(knots)[cell]
            drop = sum(pt.as_tensor(row)[cell] * offset ** (3 - power) for power, row in enumerate(rows[:3]))
            drop = drop + pt.as_tensor(rows[3])[cell]
        else:
            drop = self._spline(inside)
        # Past the table the tails go on as powers of the parameter, so that heavy ones stay heavy.
        scale = (lambda x: ops.log(abs(x))) if self.transform.form == "real" else (lambda x: x)
        ends = scale(knots[[0, 1, -2, -1]])
        rise, fall = np.abs(np.diff(np.expm1(np.array(self.drops)[[0, 1, -2, -1]]))[::2] / np.diff(ends)[::2])
        before, after = scale(ops.minimum(free, knots[0])), scale(ops.maximum(free, knots[-1]))
        return -ops.expm1(drop) - rise * abs(before - ends[0]) - fall * abs(after - ends[-1])

    @cached_property
    def kind(self) -> Kind:
        middle = len(self.knots) // 2
        spread = (self.knots[middle + 100] - self.knots[middle - 100]) / 2
        drops = np.array(self.drops)
        peaks = np.array(self.knots)[1:-1][
            (drops[1:-1] < np.minimum(drops[:-2], drops[2:])) & (drops[1:-1] < 4)
        ]
        density = Densities.single(self._log_density, self.knots[middle], spread, 1e-7, peaks.tolist()[:50])
        scores = np.linspace(-8, 8, 8001)

        def kernel(x: Array, log_x: Array) -> Array:
            free = (
                log_x
                if self.transform.from_zero and self.transform.form == "above"
                else self.transform.free(x)
            )
            return self._log_density(free) - self.transform.log_jacobian(free)

        table = density.quantile(scores)
        return Kind(
            (),
            kernel,
            lambda: -density.log_mass[0],
            lambda x: special.ndtr(np.interp(self.transform.free(x), table, scores, -np.inf, np.inf)),
            lambda q: self.transform.value(np.interp(special.ndtri(q), scores, table)),
            lambda: self.transform.bounds,
        )

    def __getstate__(self) -> dict[str, Any]:
        # The cached kind holds local functions, which cannot be sent to another process.
        return {name: value for name, value in vars(self).items() if name != "kind"}

    def _text(self, number: Callable[[float], str]) -> str:
        lower, upper = self.support
        return f"{self.name} with median {number(float(self.ppf(0.5)))} on ({number(lower)}, {number(upper)})"

    def to_record(self) -> Record:
        form, first, second, from_zero = self.transform
        table = {"axis": [form, str(first), str(second), from_zero], "knots": self.knots, "drops": self.drops}
        return super().to_record() | table


def tabulate(
    label: str, logpdf: Callable[[Array], Array], landmarks: Array, support: tuple[float, float] | None = None
) -> Prior:
    """``landmarks`` are the 16%, 50% and 84% points. A support that is not given is searched for."""
    low, middle, high = landmarks
    if not -np.inf < low < middle < high < np.inf:
        raise PriorError(f"the prior {label} must be a continuous distribution with valid parameters")
    with np.errstate(all="ignore"):
        ends = support or [_support_end(logpdf, middle, step) for step in (low - middle, high - middle)]
        transform = Transform.spanning(ends[0], ends[1], float(middle), float(high - low) / 2)
        low, middle, high = transform.free(landmarks)
        spread = (high - low) / 2
        reach = np.arcsinh((1e12 if transform.form == "real" else 250) / spread)
        knots = middle + spread * np.sinh(np.linspace(-reach, reach, _TABLE_POINTS))
        values = transform.value(knots)
        heights = np.asarray(logpdf(values), float) + transform.log_jacobian(knots)
        # Close to a bound other than zero, rounding has moved the point; the table stops short of there.
        usable = np.isfinite(heights) & (np.abs(transform.free(values) - knots) < 1e-7 * (1 + np.abs(knots)))
    if usable.sum() < 300:
        raise PriorError(f"the prior {label} has no finite density around its median")
    drops = np.log1p(heights[usable].max() - heights[usable])
    return TabulatedPrior(
        label, (), transform=transform, knots=tuple(knots[usable].tolist()), drops=tuple(drops.tolist())
    )


def _support_end(logpdf: Callable[[Array], Array], inside: float, step: float) -> float:
    points = inside + step * np.concatenate([[0], np.logspace(0, 14, 64)])
    for _ in range(14):
        outside = ~(np.asarray(logpdf(points)) > -np.inf)
        if not outside.any():
            return float(np.copysign(np.inf, step))
        first = max(int(outside.argmax()), 1)
        points = np.linspace(points[first - 1], points[first], 65)
    # A density that vanishes smoothly at zero underflows a little before it.
    return 0.0 if abs(points[0]) < 1e-12 * abs(step) else float(points[0])
