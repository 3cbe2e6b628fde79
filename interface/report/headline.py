"""Which model leads the report, and its answer in words."""

from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from ..analysis.checks.lack_of_fit import MISFIT
from ..analysis.comparison.all_families import AllFamilies, fit_all, joined_warnings, usual_families
from ..analysis.comparison.averaging import ModelAverage
from ..analysis.comparison.ranking import Fits, named_fits, ranked, scores_causes
from ..analysis.fitting import Fit
from ..analysis.nonparametric import drops
from ..answers import Answers, Request, answers_of, b_life, spelt
from ..core.errors import LifetestError, silenced
from ..likelihoods.registry import as_family
from ..models.structures.base import elements
from ..models.structures.mixture import Mixture
from ..models.structures.populations import Defective
from ..models.structures.shifted import Shifted
from ..models.structures.stresses.accelerated import Accelerated
from .page import number

if TYPE_CHECKING:
    import pandas as pd

_UNASKED = " (not asked for)"
_NOTICED = (0.95, 1.25)  # how far a rival's lower and upper limit must reach to be named


def listed(names: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(map(str, names[:-1])), str(names[-1])]))


class Headline:
    """A blend leads as it is. Among named models, the widest of those that fit about equally well leads.

    The usual families are fitted beside named models. They never lead, but are named if they reach further.
    """

    def __init__(self, given: Fit | Fits, request: Request, notes: Sequence[str]) -> None:
        self.blend = given if isinstance(given, ModelAverage) else None
        self.named = named_fits([given] if isinstance(given, Fit) else given)
        self.request, self._notes, self.fits = request, notes, dict(self.named)
        self.ranking = ranked(self.fits)
        if self.blend is None:
            self.fits |= self._usual_rivals(self.named[self.ranking.index[0]])
            self.ranking = ranked(self.fits)
        self.each = answers_of({name: self.fits[name] for name in self.ranking.index}, request)
        own = [name for name in self.ranking.index if name in self.named]
        self.close = self._as_good_as(ranked(self.named) if len(own) < len(self.fits) else self.ranking)
        if self.blend is None:
            self.name = max(self.close, key=lambda name: _width(self._interval(self.each[name])))
            self.answers = self.each[self.name]
        else:
            shares = self.blend.probabilities  # engineers read the Weibull's parameters most easily
            self.name = max(shares, key=lambda name: shares[name] * (2 if "weibull" in str(name) else 1))
            self.answers = answers_of({"": self.blend}, request)[""]
        #: The one fit that stands for the answer where a blend cannot, as for parameters.
        self.fit, self.data = self.fits[self.name], self.answers.data
        self.unit = f" {self.data.unit}" if self.data.unit else ""

    def _usual_rivals(self, best: Fit) -> dict[str, Fit]:
        usual = map(as_family, usual_families(best.data, scores_causes(best))[0])
        have = {one.family for one in self.named.values() if one.formula == best.formula}
        try:
            with silenced():
                wanted = [family for family in usual if family.name not in have]
                found = fit_all(best.data, wanted, best.seed, formula=best.formula).fits if wanted else {}
        except LifetestError:
            return {}
        return {name + _UNASKED: one for name, one in found.items()}

    def _as_good_as(self, ranking: "pd.DataFrame") -> list[str]:
        """The models within two standard errors of the best, or two points, which is too little to matter.

        A model that misses badly has a large standard error too, so one that fails its check is not counted.
        """
        close = ranking.index[-ranking["elpd_diff"] < (2 * ranking["dse"]).clip(lower=2)]
        best = ranking.index[0]
        fails = {name: any(MISFIT in text for text in self.fits[name].warnings) for name in ranking.index}
        return [best, *(name for name in close if name != best and (fails[best] or not fails[name]))]

    def _interval(self, found: Answers) -> tuple[float, float]:
        """The limits that the headline gives. With no failure there is only a lower one, on reliability."""
        if found.data.failures:
            return found.life[1], found.life[2]
        return found.subject.reliability(found.data.end).ppf(1 - self.request.level), 1.0

    @cached_property
    def lives(self) -> "pd.DataFrame":
        return self.answers.lives()

    @cached_property
    def answer(self) -> str:
        found, unit, share = self.answers, self.unit, self.request.share
        odds, where = f"{100 * self.request.level:g}% probability", found.where
        if not self.data.failures:
            return (
                f"No unit failed. With {odds}, {f'for units {where}, ' * bool(where)}reliability at "
                f"{number(self.data.end)}{unit} is at least {number(self._interval(found)[0])}."
            )
        units, (median, lower, upper) = f"{100 * share:g}% of units {where}".strip(), found.life
        if np.isinf(median):
            chance = found.subject.reliability(np.inf).cdf(1 - share)
            sure = "over 99%" if chance < 0.01 else f"{1 - chance:.0%}"
            return f"Fewer than {units} ever fail, with {sure} probability."
        span = f"lies between {number(lower)} and {number(upper)}{unit}"
        if np.isinf(upper):
            span = f"lies above {number(lower)}{unit}, and it may never come"
        return (
            f"{units} fail by about {number(median)}{unit}. "
            f"With {odds} that time, the {b_life(share)} life, {span}."
        )

    @cached_property
    def basis(self) -> str:
        """What the answer rests on."""
        if self.blend is None:
            others = [name for name in self.close if name != self.name]
            tie = (
                f" It fits about as well as the {listed(others)}, and has the widest limits."
                if others
                else ""
            )
            return f"This rests on the {self.name} model.{tie}"
        heavy = [name for name, share in self.blend.probabilities.items() if share >= 0.01]
        if len(heavy) == 1:
            rest = [name for name in self.named if name != self.name]
            better = f", which fits far better than the {listed(rest)}" if rest else ""
            return f"This rests on the {self.name} model{better}."
        what = f"the {listed(heavy)} models"
        if self.answers.causes:
            kinds = {one.name: 0 for name in heavy for one in elements(self.fits[name].solution.family)}
            what = f"{listed(list(kinds))} models of each cause"
        return f"This blends {what}, so the limits allow for the doubt between them."

    @cached_property
    def rivals(self) -> list[str]:
        """The models that fit as well as a named one that leads, and whose limits reach further."""
        if self.blend is not None:
            return []
        score = self.ranking["elpd"]
        equals = {*self.close, *self._as_good_as(self.ranking), *score.index[score > score[self.name]]}
        limits = {name: self._interval(found) for name, found in self.each.items() if name in equals}
        lower, upper = limits[self.name]
        lowest, highest = (
            min(limits, key=lambda name: limits[name][0]),
            max(limits, key=lambda name: limits[name][1]),
        )
        if self.data.failures:
            far = {lowest: limits[lowest][0] < _NOTICED[0] * lower}
            far[highest] = far.get(highest, False) or limits[highest][1] > _NOTICED[1] * upper
            gives = {name: " to ".join(map(number, limits[name])) + self.unit for name in far if far[name]}
        else:
            least = limits[lowest][0]
            gives = {lowest: f"only {number(least)}"} if 1 - least > _NOTICED[1] * (1 - lower) else {}
        return [
            f"The {str(name).removesuffix(_UNASKED)} model"
            f"{', with default priors,' * (name not in self.named)} fits as well or better, and gives {text}."
            for name, text in gives.items()
        ]

    @cached_property
    def _own_doubts(self) -> Sequence[str]:
        if isinstance(self.blend, AllFamilies):
            return self.blend.warnings
        return self.fit.warnings if self.blend is None else joined_warnings(self.named)

    @property
    def misfit(self) -> bool:
        return any(MISFIT in message for message in self._own_doubts)

    @cached_property
    def lead(self) -> str:
        """What someone who reads one line must know."""
        if not self.misfit:
            doubted = bool(self._own_doubts and self.data.failures)
            return self._findings[0] + " Read the warnings before relying on it." * doubted
        words = "The model does not fit these data, so do not rely on its figures."
        if self.answers.design or np.isfinite(self.data.right_truncation).any():
            return words
        with silenced():
            failed = 1 - drops(self.data)[2][-1]
        end = number(self.data.end) + self.unit
        return f"{words} From the data alone, {100 * failed:.3g}% of units fail by {end}."

    @cached_property
    def structure(self) -> str:
        """What the model's structure adds to the answer."""
        found, family = self.answers, self.fit.solution.family
        if len(found.causes) > 1 and self.data.failures:
            place = int(self.incidences["median"].argmax())
            return (
                f"Cause {found.causes[place]} ends the most units: about "
                f"{100 * self.incidences['median'].iloc[place]:.3g}% by {number(found.horizon)}{self.unit}."
            )
        words = {
            "fraction": ("About {} of units can fail at all ({} to {}).", Defective),
            "weight": ("About {} of units belong to the population that fails early ({} to {}).", Mixture),
            "location": ("No unit fails before about {} ({} to {}).", Shifted),
        }
        for name, (text, kind) in words.items():
            if (
                isinstance(family.base if isinstance(family, Accelerated) else family, kind)
                and self.blend is None
            ):
                limits = found.limits(self.fit[name])
                if kind is not Shifted:
                    return text.format(*(f"{100 * share:.3g}%" for share in limits))
                return text.format(number(limits[0]) + self.unit, *map(number, limits[1:])) * (
                    not found.design
                )
        return ""

    @cached_property
    def incidences(self) -> "pd.DataFrame":
        return self.answers.incidences()

    @property
    def _findings(self) -> list[str]:
        return [self.answers.returns_in_words(), self.answer] if self.request.forecast else [self.answer]

    @property
    def sentences(self) -> list[str]:
        """The lead, and then all that bears it out."""
        findings = ["The model's own answer follows.", *self._findings] if self.misfit else self._findings[1:]
        return list(filter(None, [self.lead, *findings, self.structure, self.basis, *self.rivals]))

    @cached_property
    def warnings(self) -> list[str]:
        reach = self.answers.reach(self.lives["median"].to_dict() if self.data.failures else {})
        remarks = []
        if self.blend is None and self.name not in self._as_good_as(self.ranking):
            best = str(self.ranking.index[0]).replace(_UNASKED, "")
            remarks = [f"the {best} model predicts these data clearly better than the {self.name} model"]
        elif self.rivals:
            remarks = ["the answer depends on the choice of model, which these data do not settle"]
        return [spelt(text) for text in dict.fromkeys([*self._own_doubts, *remarks, *reach, *self._notes])]


def _width(limits: tuple[float, float]) -> float:
    lower, upper = limits
    return -np.inf if np.isinf(lower) else upper / lower if lower > 0 else np.inf
