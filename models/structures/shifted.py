"""A threshold, before which no unit fails."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ...core import ops
from ...core.errors import LifetestError, NoClosedFormError, PriorError
from ...core.types import Params, Tensor
from ...likelihoods.data import LifeData
from ...likelihoods.family import Family, Parameter, Time
from ...likelihoods.registry import FamilyLike, as_family
from ..priors.prior import Prior, named_prior
from .base import priors_for
from .composite import Composite, as_part
from .guesses import Guess, failure_times, guesses


class Shifted(Composite):
    r"""No unit fails before ``location``, and from then on life follows the family.

    .. math:: H(t) = H_0(t - \text{location}) \quad \text{for } t > \text{location}

    ``Shifted("weibull")`` is the three-parameter Weibull. Use it when something must happen before any unit
    can fail, and probability paper bends down towards the first failures. By default the location lies
    between zero and the first failure.

    Parameters
    ----------
    family
        The life after the threshold.

    Examples
    --------
    >>> import lifetest as lt
    >>> fit = lt.fit(lt.LifeData([410, 520, 640, 790, 1010]), lt.Shifted("exponential"))
    >>> fit.method, round(fit["location"].median(), -1)
    ('exact', 370.0)
    """

    def __init__(self, family: FamilyLike) -> None:
        part = as_part(family, "Shifted")
        self.name, self.earliest, self.unbounded = f"shifted({part.name})", -np.inf, not part.fails_at_zero
        self.assemble({"": part}, {"location": Parameter(1, positive=False)})
        if part.ceilings(1.0):
            raise LifetestError(f"{part.name} already has a threshold, so it cannot be shifted")

    def assemble(self, parts: dict[str, Family], added: Mapping[str, Parameter], first: bool = False) -> None:
        super().assemble(parts, added)
        self.smooth, self.fails_at_zero = False, True
        self.scale_parameter, self.proportional = parts[""].scale_parameter, parts[""].proportional

    def _after(self, formula: str, time: Tensor, params: Params, before: float, *start: Tensor) -> Tensor:
        """The part's formula at the time since the threshold. Earlier times get a harmless stand-in."""
        location = params["location"]
        since = time - location
        begun = since > 0 if before == 0 else since >= 0
        # A gap lost to rounding must not pass for one of zero, where the density may be infinite.
        age = ops.where(begun, ops.maximum(since, 1e-16 * abs(location)), 1e-3 * abs(location)) + 1e-300
        ages = [ops.where(begun & (one > 0), ops.maximum(one - location, 0.0), 0.0) for one in start]
        return ops.where(begun, self.each(formula, params, *ages, age)[0], before)

    def log_hazard(self, time: Tensor, **params: Tensor) -> Tensor:
        return self._after("log_hazard", time, params, -np.inf)

    def log_density(self, time: Tensor, **params: Tensor) -> Tensor:
        return self._after("log_density", time, params, -np.inf)

    def cumulative_hazard(self, time: Tensor, **params: Tensor) -> Tensor:
        return self._after("cumulative_hazard", time, params, 0.0)

    def hazard_between(self, start: Tensor, stop: Tensor, **params: Tensor) -> Tensor:
        return self._after("hazard_between", stop, params, 0.0, start)

    def inverse_cumulative_hazard(self, level: Tensor, **params: Tensor) -> Tensor:
        return params["location"] + self.each("inverse_cumulative_hazard", params, level)[0]

    def mean_life(self, **params: Tensor) -> Tensor:
        return params["location"] + self.each("mean_life", params)[0]

    def _log_size(self, log_time: Tensor, params: Params) -> Tensor:
        return np.where(log_time > 600, log_time, np.log(np.abs(params["location"] + np.exp(log_time))))

    def log_inverse(self, level: Tensor, **params: Tensor) -> Tensor:
        return self._log_size(self.each("log_inverse", params, level)[0], params)

    def log_mean_life(self, **params: Tensor) -> Tensor:
        return self._log_size(self.each("log_mean_life", params)[0], params)

    def ceilings(self, first_failure: Time) -> dict[str, Time]:
        return {"location": first_failure}

    def kinks(self, params: Params) -> list[Tensor]:
        return [params["location"]]

    @property
    def _twin(self) -> Family | None:
        """The family that is this one under its own name."""
        return as_family("shifted_exponential") if self.parts[""] == as_family("exponential") else None

    def exact_posterior(self, specification: Any) -> Any:
        if self._twin is None:
            raise NoClosedFormError(f"{self.name} has no closed-form posterior")
        return self._twin.exact_posterior(specification)

    def priors_for(self, data: LifeData) -> dict[str, Prior]:
        if self._twin:
            return priors_for(self._twin, data)
        first, times = float(data.upper.min()), np.unique(failure_times(data)[data.failed])
        lower, upper = (0.0, data.end) if first else (-data.end, 0.0)
        if self.unbounded and ties(data) > 1:  # rounded times: stay half a step short of them
            upper = first - min(np.diff(times).min(initial=np.inf), (first or data.end) / 10) / 2
        # The part's priors are wide, and need only be placed about right.
        margin = np.median(times) - times[0] if len(times) > 1 else np.inf
        start = max(times[0] - margin, 0.0) if len(times) and first else lower
        return self.part_priors("", since(data, start)) | {"location": named_prior("uniform", lower, upper)}

    def check_priors(self, priors: Mapping[str, Prior], rows: LifeData) -> None:
        """With k failures tied first, a density like age^(a - 1) integrates only if a exceeds 1 - 1 / k."""
        location, tied = priors["location"], ties(rows)
        clear = not (rows.columns or rows.profile is not None) and location.support[1] < rows.upper.min()
        if not self.unbounded or tied <= 1 or clear:
            return
        params: Params = {}
        for name, parameter in sorted(
            self.parts[""].parameters.items(), key=lambda item: bool(item[1].time_power)
        ):
            extremes = np.array([1e-100, 1 - 1e-16]).reshape(-1, *[1] * len(params))
            timed = parameter.time_power or priors[name].depends_on
            params[name] = np.float64(1.0) if timed else priors[name].ppf(extremes).clip(1e-9, 1e9)
        with np.errstate(all="ignore"):
            near, nearer = (self.parts[""].log_hazard(np.float64(age), **params) for age in (1e-4, 1e-8))
            least = np.min(np.where(nearer > -np.inf, 1 + (near - nearer) / np.log(1e4), np.inf))
        if not least > 1 - 1 / tied + 0.01:
            raise PriorError(
                f"{tied:g} failures are tied at the first time, so the posterior is improper: it is infinite "
                f"where the location nears them with a Weibull shape up to 1 - 1/{tied:g}. "
                "Give rounded times as intervals, end the location's prior before the first failure, or "
                "keep the shape above that, as in 'lognormal(0.5, 1, lower=1)'"
            )

    def guesses(self, rows: LifeData) -> list[Guess]:
        times = np.sort(failure_times(rows)[rows.failed]) if rows.failures else np.array([rows.end])
        reach = np.median(times) - times[0] or times[0] / 4 or 1.0
        places = [times[0] - share * reach for share in (0.3, 0.02, 2.0)]
        places += [times[0] / 2] * bool(places[0] < 0 < times[0])
        return [guesses(self.parts[""], since(rows, place))[0] | {"location": place} for place in places]


def since(rows: LifeData, start: float) -> LifeData:
    """The same data on a clock that starts before the first failure."""
    names = ("lower", "upper", "entry", "right_truncation")
    times = {name: np.maximum(getattr(rows, name) - start, 0.0) for name in names}
    return rows.annotated(**times | {"entry": np.where(rows.entry > 0, times["entry"], 0.0)})


def ties(rows: LifeData) -> float:
    """The most failures that are exactly tied at the first time under any one condition."""
    failures = rows.take(rows.failed & (rows.count > 0))
    if not len(failures):
        return 0
    groups, firsts = failures.groups, np.full(len(failures), np.inf)
    np.minimum.at(firsts, groups, failures.upper)
    return float(np.bincount(groups, failures.count * (failures.lower == firsts[groups])).max())
