"""An answer that carries the doubt about the family."""

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property, partial
from typing import TYPE_CHECKING

import numpy as np
from scipy import special

from ...core.checks import checked_seed
from ...core.errors import LifetestError, silenced, warn
from ...core.jobs import progress_of
from ...core.types import Seed
from ...inference.solution import Solution
from ...likelihoods.data import LifeData, require_data
from ...likelihoods.family import Family
from ...likelihoods.registry import FamilyLike, as_family
from ...models.structures.base import Condition, elements
from ...models.structures.causes import CompetingRisks
from .. import display
from ..checks.lack_of_fit import MISFIT, REMEDIES
from ..estimates.fitted import FittedModel
from ..fitting import Fit, fit
from .averaging import SPEAKS, ModelAverage
from .ranking import named_fits, ranked

if TYPE_CHECKING:
    import pandas as pd

#: A light, a middling and a heavy upper tail. One-parameter families would claim to know the shape.
USUAL = ("weibull", "lognormal", "loglogistic")
#: What stands in for them when a unit failed at time zero, which none of them allows.
FROM_ZERO = ("linear_hazard", "gompertz")
_MOST_CAUSES = 10
_NEGLIGIBLE = 1e-4


def fit_all(
    data: LifeData,
    families: Sequence[FamilyLike] | None = None,
    seed: Seed = None,
    *,
    formula: str | None = None,
    reference: Condition | None = None,
) -> "AllFamilies":
    r"""Fit the usual families, and blend their answers so that intervals carry the doubt between them.

    A family with :math:`k` parameters has the weight

    .. math:: w \propto \exp(\mathrm{E}[\log L \mid \text{data}] - k / 2),

    which estimates how well it predicts. Unlike the evidence, it does not fall as a prior is made vaguer.

    Parameters
    ----------
    data
        The observations. If they record two causes of failure or more, each is modelled, by `CompetingRisks`.
    families
        Families or structures to use in place of the Weibull, the lognormal and the log-logistic.
    seed, formula, reference
        As for `fit`.

    Returns
    -------
    AllFamilies
        It answers the same questions as a fit, and ``table`` sets the families side by side.

    Examples
    --------
    >>> import lifetest as lt
    >>> best = lt.fit_all(lt.datasets.load("ball_bearings"), seed=1)
    >>> sorted(best.table.index)
    ['loglogistic', 'lognormal', 'weibull']
    >>> print(f"{best.quantile(0.1).median():.1f}")
    0.3
    """
    if families is not None and (not isinstance(families, list | tuple) or not families):
        raise LifetestError(f"families must be a list such as ['weibull', 'gamma'], not {families!r:.60}")
    listed, notes = usual_families(require_data(data)) if families is None else (families, [])
    chosen, seed = [as_family(family) for family in listed], checked_seed(seed)
    run = partial(fit, data, seed=seed, formula=formula, reference=reference)
    if len({family.name for family in chosen}) < len(chosen):
        raise LifetestError("two of the families have the same name, so their fits could not be told apart")
    fits, left_out = fit_each({family.name: partial(run, family) for family in chosen})
    if families is None and (mixed := best_by_cause(fits)):
        fits |= fit_each({mixed.name: partial(run, mixed)})[0]
    notes += [f"{name} is left out: {error}" for name, error in left_out.items()]
    result = AllFamilies(named_fits(fits), notes)
    for message in result.warnings:
        warn(message)
    return result


def fit_each(jobs: Mapping[str, Callable[[], Fit]]) -> tuple[dict[str, Fit], dict[str, LifetestError]]:
    """The fits that can be made, in silence, and why the others cannot. It is an error if none can."""
    fits, errors = {}, {}
    with silenced(), progress_of("models fitted", total=len(jobs)) as meter:
        for name, job in jobs.items():
            try:
                fits[name] = job()
            except LifetestError as error:
                errors[name] = error
            meter.advance()
    if not fits:
        raise next(iter(errors.values()))
    return fits, errors


def usual_families(data: LifeData, causes: bool = True) -> tuple[list[FamilyLike], list[str]]:
    """The models to fit when none is named, and anything to be said of the choice."""
    names, notes = list[FamilyLike](USUAL), []
    if ((data.upper == 0) & (data.count > 0)).any():
        names = list(FROM_ZERO)
        notes.append(
            f"{', '.join(USUAL)} are left out, since they allow no failure at time 0. To use them, give it "
            "as an interval from 0 to the first inspection"
        )
    if causes and len(data.causes) > _MOST_CAUSES:
        notes.append(
            f"the {len(data.causes):,} causes are pooled; to model each, group them into {_MOST_CAUSES}"
        )
    elif causes and len(data.causes) > 1:
        return [CompetingRisks(name) for name in names], notes
    return names, notes


def best_by_cause(fits: Mapping[str, Fit]) -> Family | None:
    """Competing causes, each with the family that suits it best, if that differs between them."""
    solved = [one.solution.factors for one in fits.values() if one.solution.factors]
    best = {
        prefix[:-1]: elements(max((factors[prefix] for factors in solved), key=_score).family)[0].name
        for prefix in (solved[0] if solved else ())
    }
    return CompetingRisks(best) if len(set(best.values())) > 1 else None


def _score(solution: Solution) -> float:
    if solution.factors:
        return sum(map(_score, solution.factors.values()))
    (params, weights), specification = solution.posterior.cloud, solution.specification
    kept = weights > 1e-9
    values = specification.log_likelihood({name: params[name][kept] for name in params})
    finite = np.isfinite(values)
    return (
        float(np.average(values[finite], weights=weights[kept][finite]))
        - len(specification.stated_priors) / 2
    )


def joined_warnings(fits: Mapping[str, Fit]) -> list[str]:
    """Each warning once, with the names of its models unless all of them raise it."""
    raised: dict[str, list[str]] = {}
    for name, one in fits.items():
        for message in one.warnings:
            raised.setdefault(message, []).append(str(name))
    return [
        text if len(names) == len(fits) or MISFIT in text else f"{', '.join(names)}: {text}"
        for text, names in raised.items()
    ]


class AllFamilies(ModelAverage):
    """What `fit_all` returns: a blend of families, which answers the same questions as a fit.

    Attributes
    ----------
    fits, probabilities
        Each family's fit and weight by name, heaviest first.
    best
        The heaviest family's fit, for what needs one model: its parameters, ``idata``, ``save``.
    formula, reference, seed
        As for a fit.

    Examples
    --------
    >>> import lifetest as lt
    >>> everything = lt.fit_all(lt.datasets.load("ball_bearings"), seed=1)
    >>> everything.best.family in everything.fits
    True
    """

    def __init__(self, fits: dict[str, Fit], notes: Sequence[str] = ()) -> None:
        shares = special.softmax([_score(one.solution) for one in fits.values()])
        shares[shares < _NEGLIGIBLE] = 0
        order, names = np.argsort(-shares, kind="stable"), list(fits)
        super().__init__({names[place]: fits[names[place]] for place in order}, shares[order] / shares.sum())
        self.best, self._notes = fits[names[order[0]]], tuple(notes)
        self.formula, self.reference, self.seed = self.best.formula, self.best.reference, self.best.seed

    @cached_property
    def warnings(self) -> tuple[str, ...]:
        """Reasons to doubt the blend, in plain words."""
        heavy = {
            name: one
            for name, one in self.fits.items()
            if self.probabilities[name] > SPEAKS or one is self.best
        }
        messages = joined_warnings(heavy)
        # A family that fits no better than one that fails its check cannot be said to fit.
        misfits = [
            f"none of the families fits well: {text.partition('. Try')[0]}. Try {REMEDIES}"
            for text in messages
            if MISFIT in text
        ]
        return (*self._notes, *misfits[:1], *(text for text in messages if MISFIT not in text))

    def summary(self, level: float = 0.9, kind: str = "eti") -> "pd.DataFrame":
        """B1, B10 and B50, which mean the same in every family. Under a formula, at the reference.

        Parameters
        ----------
        level, kind
            As for `Estimate.interval`.

        Returns
        -------
        DataFrame

        Examples
        --------
        >>> import lifetest as lt
        >>> list(lt.fit_all(lt.datasets.load("ball_bearings")).summary().index)
        ['B1', 'B10', 'B50']
        """
        lives = self._at_reference(self).quantile([0.01, 0.1, 0.5])
        return lives.summary(level, kind).set_axis(["B1", "B10", "B50"])

    def _at_reference(self, model: FittedModel) -> FittedModel:
        return model if self.reference is None else model.at(self.reference)

    def _b10(self, model: FittedModel) -> list[float]:
        return list(self._at_reference(model).quantile(0.1).ppf([0.5, 0.05, 0.95]))

    def _b10_table(self) -> "pd.DataFrame":
        import pandas as pd

        rows = {name: [self.probabilities[name], *self._b10(one)] for name, one in self.fits.items()}
        return pd.DataFrame.from_dict(rows, "index", columns=["weight", "B10", "lower", "upper"])

    @cached_property
    def table(self) -> "pd.DataFrame":
        """A row for each family: its ``weight``; its own ``B10``, with 90% limits; and `compare`'s scores.

        Under a formula, B10 is at the reference condition.
        """
        table = self._b10_table().join(ranked(self.fits).drop(columns=["rank", "weight"]))
        messages = ([*one.warnings, table.loc[name, "warning"]] for name, one in self.fits.items())
        return table.assign(warning=["; ".join(filter(None, texts)) for texts in messages])

    def _printed(self) -> display.Printed:
        table = self._b10_table()
        table.loc["together"] = [1.0, *self._b10(self)]
        facts = {
            name: text
            for name, text in display.facts(self.best.solution).items()
            if name not in ("priors", "method")
        }
        table = table.round({"weight": 3}).rename(columns={"lower": "5%", "upper": "95%"})
        return display.Printed("Blend of families", facts, table, self.warnings)

    def __repr__(self) -> str:
        return self._printed().text()

    def _repr_html_(self) -> str:
        return self._printed().html()
