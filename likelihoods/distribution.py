"""Life data as an observed PyMC distribution."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from ..core import ops
from ..core.checks import whole_number
from ..core.errors import LifetestError, warn
from ..core.types import Array, Params, Tensor
from . import likelihood
from .data import LifeData, require_data
from .family import Family, hazard_from_zero, is_allowed
from .registry import FamilyLike, family_with_values
from .replay import Replay, unit_rows

if TYPE_CHECKING:
    from pytensor.tensor import TensorVariable

#: Up to this many units, pointwise results have one entry per unit.
MAX_UNIT_COLUMNS = 2_000
BOUNDS = ("lower", "upper")


def has_unit_columns(data: LifeData) -> bool:
    return data.units <= MAX_UNIT_COLUMNS and not data.weighted


def observed(
    name: str, family: FamilyLike, params: Params, data: LifeData, *, per_unit: bool | None = None
) -> Tensor:
    """Add life data to the current PyMC model as an observed distribution.

    Its value has a row for each unit, holding the lower and upper bound on that unit's life. Survivors are
    in the pointwise log-likelihood, and predictive draws repeat the test under its censoring scheme.

    Parameters
    ----------
    name
        The variable's name in the model.
    family
        A family's name, or a `Family`.
    params
        A PyTensor variable or number for each parameter: a scalar, or one value for each row of the data.
    data
        The observations.
    per_unit
        False keeps rows with counts together, so that cost follows rows. Pointwise terms are then rows,
        and predictive draws are not available. The default is True up to 2,000 units.

    Returns
    -------
    TensorVariable
        With the dimensions ``unit`` and ``bound``. A second one of another length gets ``<name>_unit``.

    Examples
    --------
    >>> import lifetest as lt, pymc as pm
    >>> data = lt.TypeI(units=10, time=100).observe([18, 41, 66])
    >>> with pm.Model():
    ...     scale = pm.LogNormal("scale", 5, 1)
    ...     life = lt.observed("life", "weibull", {"shape": 2, "scale": scale}, data)
    >>> print(life.str_repr())
    life ~ Weibull[TypeI](2, scale)
    """
    chosen, values = family_with_values(family, params)
    return add_observed(name, chosen, values, require_data(data), per_unit)


def add_observed(
    name: str,
    family: Family,
    params: Params,
    data: LifeData,
    per_unit: bool | None,
    vectors: Collection[str] = (),
) -> Tensor:
    """`observed`, where the parameters named in ``vectors`` run along batches and not along rows."""
    import pytensor.tensor as pt

    from .random_variable import named_variable

    likelihood.check_support(family, data)
    if per_unit is None:
        per_unit = has_unit_columns(data) or (data.count.max() == 1 and not data.weighted)
        if not per_unit:
            warn(
                f"{data.units:,} units are kept as {len(data):,} weighted rows, so ArviZ's loo on this model "
                "would leave out whole rows. Use fit.loo(), or pass per_unit=True"
            )
    if per_unit:
        whole_number(data.units, "the units of a per-unit likelihood", most=10_000_000)
    rows = unit_rows(data) if per_unit else np.flatnonzero(data.count)
    inputs = []
    for key, value in params.items():
        value = pt.as_tensor(value).astype("float64")
        if value.ndim and key not in vectors:
            if value.ndim > 1 or value.type.shape[0] not in (None, len(data)):
                raise LifetestError(
                    f"{key} must be a scalar, or have one value for each of the {len(data)} rows"
                )
            value = pt.specify_shape(value, len(data))[rows]
        inputs.append(value)
    cores = [f"(batch{place})" if key in vectors else "()" for place, key in enumerate(params)]
    return named_variable(
        name,
        _label(family, data),
        _Observed(family, data, rows, per_unit, tuple(params), tuple(vectors)),
        inputs,
        ",".join(cores) + "->(2)",
        len(rows),
        observed=np.stack([data.lower[rows], data.upper[rows]], axis=1),
        dims=(
            _dimension(name, "unit" if per_unit else "row", range(len(rows))),
            _dimension(name, "bound", BOUNDS),
        ),
    )


def _label(family: Family, data: LifeData) -> str:
    """What a printed model calls the distribution, such as Weibull[TypeII]."""
    plain = "Complete" if data.failed.all() else "RightCensored"
    scheme = (
        type(data.scheme).__name__ if data.scheme else "IntervalCensored" if data.has_intervals else plain
    )
    cuts = ["LeftTruncated"] * bool(data.entry.any()) + ["RightTruncated"] * bool(
        np.isfinite(data.right_truncation).any()
    )
    words = re.sub(r"[^\w(),]+", "_", family.name).title().replace("_", "")
    return f"{words}[{','.join([scheme, *cuts])}]"


def _dimension(variable: str, name: str, values: Sequence[object]) -> str:
    """A dimension of the current model. A second test of another size gets one of its own."""
    import pymc as pm

    model = pm.modelcontext(None)
    if name in model.coords and model.coords[name] is not None and len(model.coords[name]) == len(values):
        return name
    if name in model.coords or name in model.named_vars or name == variable:
        name = f"{model.name_for(variable)}_{name}"
    model.add_coord(name, values)
    return name


def unit_terms(
    family: Family, rows: LifeData, lower: Tensor, upper: Tensor, params: Params, intervals: bool
) -> Tensor:
    """One unit's log-likelihood for each row, at bounds that may be PyTensor variables."""
    met, entry, limit = family.for_rows(rows), rows.entry, rows.right_truncation
    failed = upper < np.inf
    between = failed & (lower < upper)
    exact = failed & ~between
    # Every branch is evaluated for every row, so rows of another kind get harmless times.
    spare = ops.where(lower > 0, lower, ops.where(between, upper, 1.0))
    time = ops.where(exact, lower, spare)
    if entry.any():
        survived = ops.where(lower > 0, -met.hazard_between(entry, spare, **params), 0.0)
        result = survived + ops.where(exact, met.log_hazard(time, **params), 0.0)
    else:
        result = ops.where(exact, met.log_density(time, **params), -hazard_from_zero(met, lower, params))
    latest = rows.upper[rows.failed].max(initial=rows.end)  # by when the hazard has surely begun
    if intervals:
        start, stop = ops.where(between, lower, 0.0), ops.where(between, upper, latest)
        result = result + ops.where(between, met.log_fails_between(start, stop, **params), 0.0)
    if (truncated := np.isfinite(limit)).any():
        start, stop = np.where(truncated, entry, 0.0), np.where(truncated, limit, latest)
        seen = family.for_rows(rows.annotated(cause=None)).log_fails_between(start, stop, **params)
        result = result - ops.where(truncated, seen, 0.0)
    return result


@dataclass(frozen=True, eq=False)
class _Observed:
    family: Family
    data: LifeData
    rows: Array
    per_unit: bool
    names: tuple[str, ...]
    vectors: tuple[str, ...]

    def logp(self, value: Tensor, *inputs: "TensorVariable") -> Tensor:
        from pymc.distributions.dist_math import check_parameters

        data, parameters = self.data, self.family.parameters
        params = {}
        for key, given in zip(self.names, inputs, strict=True):
            # PyTensor gave each input an axis of units, which one that is shared by all does not need.
            shared = given.ndim == 1 + (key in self.vectors) and given.broadcastable[0]
            params[key] = given.squeeze(0) if shared else given
        intervals = True
        # The value need not be our data, since `pm.observe` can swap those.
        if isinstance(bounds := getattr(value, "data", None), np.ndarray):
            self._warn_if_swapped(bounds)
            intervals = bool(((bounds[..., 0] < bounds[..., 1]) & (bounds[..., 1] < np.inf)).any())
        terms = unit_terms(self.family, data.take(self.rows), value[..., 0], value[..., 1], params, intervals)
        positive = [key for key in params if key not in self.vectors and parameters[key].positive]
        return check_parameters(
            terms if self.per_unit else terms * data.count[self.rows],
            *(is_allowed(parameters[key], params[key]) for key in positive),
            msg=", ".join(f"{key} > 0" for key in positive),
        )

    def _warn_if_swapped(self, bounds: Array) -> None:
        family = self.family
        if (family.needs_causes or family.ceilings(1.0)) and not np.array_equal(bounds, self.support_point()):
            kept = "units' causes" if family.needs_causes else "limit on its location"
            warn(f"this model may keep the {kept} from the data it was built on. Build the model again")

    def random(self, *inputs: Array, rng: np.random.Generator, size: tuple[int, ...] | None) -> Array:
        if not self.per_unit:
            raise LifetestError(
                "predictive draws need a row per unit: pass per_unit=True, or use fit.replicate()"
            )
        shape = size or (len(self.rows),)
        columns = {
            key: np.broadcast_to(given, shape + given.shape[-1:])[..., 0, :]
            if key in self.vectors
            else np.broadcast_to(given, shape)
            for key, given in zip(self.names, inputs, strict=True)
        }
        result = np.empty((*shape, 2))
        for test in np.ndindex(shape[:-1]):
            repeat = self._replay({key: column[test] for key, column in columns.items()}, rng)
            result[test] = np.stack([repeat.lower, repeat.upper], axis=1)
        return result

    @cached_property
    def _replay(self) -> Replay:
        return Replay(self.family, self.data)

    def support_point(self, *inputs: Tensor) -> Tensor:
        return np.stack([self.data.lower[self.rows], self.data.upper[self.rows]], axis=1)
