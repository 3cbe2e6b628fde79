"""The figures that the command line and the report give for a fit."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from .analysis.checks.lack_of_fit import REMEDIES
from .analysis.checks.levels import LevelCheck
from .analysis.estimates.estimate import Estimate
from .analysis.estimates.fitted import FittedModel
from .analysis.estimates.predictions.forecast import Forecast
from .core.checks import fraction
from .core.durations import Times, in_unit
from .core.errors import LifetestError
from .core.types import Record
from .likelihoods.data import LifeData
from .models.structures.base import Condition
from .models.structures.causes import CompetingRisks
from .models.structures.stresses.accelerated import design_of
from .models.structures.stresses.design import describe

if TYPE_CHECKING:
    import pandas as pd

B_LIVES = (0.01, 0.1, 0.5)
INDEPENDENCE = "Designing a cause out assumes that the causes act independently, which the data cannot show."
_SPELT_REMEDIES = (
    "--model 'Defective(weibull)' if only some units can fail, 'Mixture(weibull)' for two populations, "
    "'CompetingRisks(weibull)' for several causes, or 'Shifted(weibull)' for a failure-free period"
)


@dataclass(frozen=True)
class Request:
    """What was asked: B-lives, times for reliability, the intervals' level, and the use condition."""

    quantiles: Sequence[float] | None = None
    times: Times | None = None
    level: float = 0.9
    use: Condition | None = None
    #: The arguments of a forecast of returns, if one is wanted.
    forecast: Mapping[str, Any] | None = None

    def __post_init__(self) -> None:
        fraction(self.level, "level")
        if not isinstance(self.use or {}, Mapping):
            raise LifetestError(f"use must be a dict such as {{'temp_c': 40}}, not {self.use!r:.60}")

    @property
    def shares(self) -> list[float]:
        return np.ravel(B_LIVES if self.quantiles is None else self.quantiles).tolist()

    @property
    def share(self) -> float:
        """The B-life that leads."""
        return 0.1 if 0.1 in self.shares or not self.shares else self.shares[0]


class Answers:
    """One model's answers. Under a formula they hold at the use condition, or else at the reference."""

    def __init__(self, model: FittedModel, request: Request) -> None:
        self.model, self.request, self.data = model, request, model.data
        self.design = next(filter(None, (design_of(one.family) for one in model.solutions)), None)
        self.use: Condition | None = None
        self.condition: Condition | None = None
        self.subject, self.extrapolation = model, None
        if self.design:
            design = self.design
            self.use = {
                name: design.checked(name, value) if name in design.needs else value
                for name, value in (request.use or {}).items()
            } or None
            self.condition = self.use or design.reference
            view = model.at(self.condition)
            self.subject, self.extrapolation = view, view.extrapolation

    @property
    def where(self) -> str:
        """The condition in words, such as "at temp_c = 10"; nothing without a formula."""
        if self.design is None or self.condition is None:
            return ""
        batch = self.design.batch
        new = f"in a new {batch}" if batch and batch not in self.condition else ""
        return ", ".join(filter(None, [f"at {describe(self.condition)}" * bool(self.condition), new]))

    def limits(self, estimate: Estimate) -> np.ndarray:
        """The median and the two limits, along the last axis."""
        level = self.request.level
        tails = np.array([0.5, (1 - level) / 2, (1 + level) / 2]).reshape(3, *[1] * len(estimate.shape))
        return np.moveaxis(estimate.ppf(tails), 0, -1)

    @cached_property
    def life(self) -> np.ndarray:
        """The leading B-life's median and limits."""
        return self.limits(self.subject.quantile(self.request.share))

    @cached_property
    def times(self) -> list[float]:
        """As asked; or round times within the test; or, in use, near the first few percent of failures."""
        if self.request.times is not None:
            return np.ravel(in_unit(self.request.times, self.data.unit)).tolist()
        end = self.data.end
        if not self.data.failures:
            return [end]
        spans = end * np.array([0.1, 0.3, 0.65])
        if self.condition and np.isfinite(self.life[0]):
            spans = self.life[0] * np.array([0.1, 0.3, 1.0])
        return sorted({float(f"{span:.1g}") for span in spans if span > 0}) or [1.0]

    def table(self, estimate: Estimate, names: Sequence[str], moments: bool = False) -> "pd.DataFrame":
        import pandas as pd

        if moments:
            return estimate.summary(self.request.level).set_axis(names)
        return pd.DataFrame(self.limits(estimate).reshape(-1, 3), names, ["median", "lower", "upper"])

    def lives(self, moments: bool = False) -> "pd.DataFrame":
        import pandas as pd

        shares = self.request.shares
        lives = self.table(self.subject.quantile(shares), [b_life(share) for share in shares], moments)
        return pd.concat([lives, self.table(self.subject.mean_life(), ["mean life"], moments)])

    def reliabilities(self, moments: bool = False) -> "pd.DataFrame":
        return self.table(
            self.subject.reliability(self.times), [f"R({time:g})" for time in self.times], moments
        )

    @property
    def causes(self) -> list[str]:
        family = self.model.solutions[0].family
        return family.causes if isinstance(family, CompetingRisks) else []

    @cached_property
    def horizon(self) -> float:
        """The time at which causes are weighed against one another."""
        if self.request.times is not None:
            return max(self.times)
        return self.times[-1] if self.condition else self.data.end

    def incidences(self, moments: bool = False) -> "pd.DataFrame":
        """The share of units that each cause has ended by the horizon."""
        import pandas as pd

        time = self.horizon
        return pd.concat(
            self.table(self.subject.incidence(cause, time), [f"failed by {time:g}, cause {cause}"], moments)
            for cause in self.causes
        )

    def lives_without(self, moments: bool = False) -> "pd.DataFrame":
        """The leading B-life with each cause designed out."""
        import pandas as pd

        share = self.request.share
        return pd.concat(
            self.table(
                self.subject.without(cause).quantile(share),
                [f"{b_life(share)} without cause {cause}"],
                moments,
            )
            for cause in self.causes
        )

    @cached_property
    def forecast(self) -> Forecast:
        return (self.subject if self.use else self.model).forecast(**(self.request.forecast or {}))

    @cached_property
    def returns(self) -> "pd.DataFrame":
        return self.forecast.summary(self.request.level)

    def returns_in_words(self) -> str:
        asked, total = self.request.forecast or {}, self.returns.iloc[-1]
        span = f"{self.forecast.ends[-1]:g} {self.data.unit or 'units of time'}"
        fleet = "the units in service" + " and those yet to ship" * bool(np.any(asked.get("shipments", ())))
        limit = asked.get("warranty")
        cover = (
            "at any age"
            if limit is None
            else f"up to the age of {float(np.squeeze(in_unit(limit, self.data.unit))):g}"
        )
        return (
            f"In the next {span}, expect {total['total mean']:,.0f} returns: "
            f"between {total['total lower']:,.0f} and {total['total upper']:,.0f} "
            f"with {100 * self.request.level:g}% probability. "
            f"That counts failures {cover}, among {fleet}."
        )

    def forecast_reach(self) -> list[str]:
        if not (asked := self.request.forecast):
            return []
        oldest = self.data.lower[~self.data.failed].max(initial=0) + self.forecast.ends[-1]
        if asked.get("warranty") is not None:
            oldest = min(oldest, float(np.squeeze(in_unit(asked["warranty"], self.data.unit))))
        message = (
            f"the forecast takes units to the age of {oldest:g}, past the last observed, {self.data.end:g}, "
            "so it rests on the model's shape"
        )
        return [message] * bool(oldest > self.data.end)

    def reach(self, lives: Mapping[str, float]) -> list[str]:
        """Warnings of figures that lie beyond what was tested."""
        if self.extrapolation:
            return [f"the answer is an extrapolation along the formula: {self.extrapolation}"]
        messages, end = self.forecast_reach(), self.data.end
        if self.condition and not self.use:
            messages.append(
                "no use condition was named, so the figures hold at the reference, "
                f"{describe(self.condition)}; name one as in --use {next(iter(self.condition))}=VALUE"
            )
        if (watched := self.data.entry[self.data.count > 0].min()) > 0:
            messages.append(
                f"no unit was watched before the age of {watched:g}, so the share that fail earlier, and "
                "with it every life and reliability, rests on the model's shape"
            )
        beyond = [
            *(name for name, life in lives.items() if life > end),
            *(f"R({time:g})" for time in self.times if time > end),
        ]
        message = f"these figures lie past the last time observed, {end:g}, so they rest on the model's shape"
        return messages + [f"{message}: {', '.join(beyond)}"] * bool(beyond)


def answers_of(models: Mapping[str, FittedModel], request: Request) -> dict[str, Answers]:
    """Each model's answers. Rival formulas each take the columns of the use condition that they know."""
    designs = {name: design_of(model.solutions[0].family) for name, model in models.items()}
    known = {column for design in designs.values() if design for column in design.needs}
    if request.use and not known:
        raise LifetestError(
            "a use condition needs a formula that says how life depends on it, such as 'log(volts)'"
        )
    found = {}
    for name, design in designs.items():
        others = known - set(design.needs if design else ())
        own = {column: value for column, value in (request.use or {}).items() if column not in others}
        found[name] = Answers(models[name], replace(request, use=own))
    return found


def leading_lives(found: Mapping[str, Answers]) -> "pd.DataFrame":
    import pandas as pd

    return pd.DataFrame([one.life for one in found.values()], list(found), ["median", "lower", "upper"])


def level_findings(check: LevelCheck) -> list[str]:
    tests = {
        "life follows the formula at every level": check.line_p,
        "the levels share one shape": check.shape_p,
    }
    return [f"{claim}: {'cannot be tested' if np.isnan(p) else f'p = {p:.2g}'}" for claim, p in tests.items()]


def b_life(share: float) -> str:
    return f"B{100 * share:g}"


def spelt(message: str) -> str:
    """A warning with its advice in the command line's words."""
    return message.replace(REMEDIES, _SPELT_REMEDIES)


def describe_data(data: LifeData) -> Record:
    return {
        "units": data.units,
        "failures": data.failures,
        "running": data.units - data.failures,
        "last_time": data.end,
        "unit": data.unit,
        "source": data.source,
        "notes": data.notes,
    }


def as_json(value: Any) -> Any:
    """Plain data that strict JSON can hold: an infinity becomes "inf" or "-inf", and NaN null."""
    if hasattr(value, "to_dict"):
        value = value.to_dict(orient="index")
    if isinstance(value, dict):
        return {str(key): as_json(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [as_json(item) for item in value]
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else str(value)
    return value
