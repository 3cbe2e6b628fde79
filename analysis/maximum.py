"""Maximum likelihood, with boundaries and missing maxima reported."""

import itertools
from collections.abc import Collection
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..likelihoods import core
from ..likelihoods.data import LifeData, require_data
from ..likelihoods.errors import NoMaximumError, warn
from ..likelihoods.family import Family, get_family
from ..likelihoods.ops import Array, Params
from ..models.axis import Axis
from . import quantities
from .peak import Peak, climb, grid


@dataclass(frozen=True)
class MaximumLikelihood:
    """The maximum of the likelihood. ``boundary`` names the parameters on the edge of their range."""

    params: dict[str, float]
    log_likelihood: float
    boundary: tuple[str, ...]
    _family: Family = field(repr=False)

    def __getitem__(self, name: str) -> float:
        return float(self._plug_in(quantities.parameter(self._family, name)))

    def reliability(self, time: Any) -> Array:
        """The share of units that outlive each time; at infinity, the share that never fail."""
        return self._plug_in(quantities.Reliability(self._family, time))

    def hazard(self, time: Any) -> Array:
        return self._plug_in(quantities.Hazard(self._family, time))

    def quantile(self, p: Any) -> Array:
        return self._plug_in(quantities.Quantile(self._family, p))

    def mean_life(self) -> float:
        value = float(self._plug_in(quantities.MeanLife(self._family)))
        if np.isinf(value):
            never = self.reliability(np.inf)
            cause = (
                f"{never:.2%} of units never fail" if never > 1e-9 else "the tail of the lifetimes is heavy"
            )
            warn(f"the mean life is infinite: at the maximum, {cause}")
        return value

    def _plug_in(self, quantity: quantities.Quantity) -> Array:
        params = {name: np.float64(value) for name, value in self.params.items()}
        with np.errstate(all="ignore"):
            values = quantity.value(params, np.arange(quantity.count))
        return np.reshape(values, quantity.shape)[()]


def mle(data: LifeData, family: Any, parameters: Collection[str] = ()) -> MaximumLikelihood:
    """Maximise the likelihood.

    ``parameters`` picks another form of the family, such as ``["rate"]`` for the Weibull.
    Warns when the maximum lies on a boundary, and raises `NoMaximumError` when there is none.
    """
    result = maximise(require_data(data), get_family(family, parameters))
    if result.boundary:
        where = " and ".join(f"{name} = {result.params[name]:g}" for name in result.boundary)
        warn(f"the maximum lies on a boundary, at {where}; the usual standard errors do not apply")
    return result


def maximise(data: LifeData, family: Family) -> MaximumLikelihood:
    core.check_support(family, data)
    terms, names = core.Terms.of(data), list(family.parameters)
    missing = f"no maximum-likelihood estimate exists for {family.name}"
    advice = "lifetest.fit still works, but its prior will decide the answer"
    if not data.failures:
        raise NoMaximumError(f"{missing}: no unit failed; {advice}")
    seen = np.unique([*terms.survivors[0], *terms.intervals[:2].ravel(), 0.0])
    if not terms.failures.size and len(seen) <= len(names):
        raise NoMaximumError(f"{missing}: there are fewer inspection times than parameters; {advice}")
    edges = {name: 0.0 for name in names if family.parameters[name].may_vanish}
    edges |= family.ceilings(float(data.merged.upper.min()))
    faces = [face for size in range(len(edges), -1, -1) for face in itertools.combinations(edges, size)]
    best: MaximumLikelihood | None = None
    highest = -np.inf
    for face in faces:
        if len(face) < len(names):
            peak, params = _climb_face(data, family, terms, {name: edges[name] for name in face})
            highest = max(highest, peak.height)
            if peak.found and (best is None or peak.height > best.log_likelihood + 1e-9):
                best = MaximumLikelihood(params, peak.height, face, family)
    if best is None or highest > best.log_likelihood + 1e-6 + 1e-12 * abs(highest):
        raise NoMaximumError(
            f"{missing}: the likelihood keeps rising, or is flat, as far as floating point reaches; {advice}"
        )
    return best


def _climb_face(data: LifeData, family: Family, terms: core.Terms, fixed: Params) -> tuple[Peak, Params]:
    """Maximise with some parameters held on their boundary."""
    end, ceilings = max(data.end, 1e-60), family.ceilings(float(data.merged.upper.min()))
    axes, choices = {}, []
    for name, parameter in family.parameters.items():
        if name not in fixed:
            size = end**parameter.time_power
            axis = Axis.spanning(
                0.0 if parameter.positive else -np.inf, ceilings.get(name, np.inf), 0.0, size
            )
            offset = {"above": np.log(size), "below": -np.log(size)}.get(axis.form, 0.0)
            axes[name] = axis
            choices.append(offset + np.array([-2.0, 0.0, 2.0]))

    def to_params(free: Array) -> Params:
        values = fixed | {name: axis.value(x) for (name, axis), x in zip(axes.items(), free, strict=True)}
        return {name: values[name] for name in family.parameters}

    def log_likelihood(free: Array) -> Array:
        return core.evaluate(family, terms, to_params(free))

    with np.errstate(all="ignore"):
        peak = climb(log_likelihood, grid(choices))
        if not peak.found:  # at a huge shape the terms cancel, and rounding is coarser than their sum shows
            again = climb(log_likelihood, peak.centre[:, None], rounding=1e-8)
            peak = again if again.found else peak
        if not (peak.found or family.smooth) and terms.intervals.size and peak.height > -np.inf:
            peak = _climb_ridge(log_likelihood, peak)
        return peak, {name: float(value) for name, value in to_params(peak.centre).items()}


def _climb_ridge(log_likelihood: Any, start: Peak) -> Peak:
    """A maximum at a kink, where Newton's method cannot settle."""
    from scipy.optimize import minimize

    options = {"xatol": 1e-10, "fatol": 1e-12, "maxiter": 4000, "maxfev": 4000}
    found = minimize(lambda x: -float(log_likelihood(x)), start.centre, method="Nelder-Mead", options=options)
    around = found.x[:, None] + 0.05 * grid([np.array([-1.0, 0, 1])] * len(found.x))
    isolated = (log_likelihood(around) > -found.fun - 1e-9).sum() == 1
    return Peak(found.x, start.axes, -found.fun, bool(found.success and isolated))
