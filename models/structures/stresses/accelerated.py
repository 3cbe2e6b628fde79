"""Stress changes the clock.

Let eta be the sum of coefficient x (term - the term at the reference). A unit's age is the integral of
exp(-eta) over its time on test; then H(t) = H0(age) and log h(t) = log h0(age) - eta. That one rule gives
accelerated tests, groups, batches and steps for every family.
"""

import copy
from collections.abc import Collection, Mapping
from functools import cached_property

import numpy as np

from ....core import ops
from ....core.errors import LifetestError, unknown
from ....core.types import Array, Params, Record, Tensor
from ....likelihoods import numerical
from ....likelihoods.conditions import StepStress
from ....likelihoods.data import LifeData
from ....likelihoods.family import Family, Parameter
from ...priors.defaults import worth_more
from ...priors.dependent import Dependence, on_clock
from ...priors.prior import Prior, named_prior
from ..base import BatchEffects, Condition, Structure, at, kinks, priors_for, starting_values, structures_in
from ..guesses import Guess, guesses
from .design import Design, Step

#: The default prior's standard deviation for the change in log life over one standard deviation of a term.
_EFFECT = 10.0
_BATCH_SPREAD = 1.0


class Accelerated(Structure):
    r"""A family whose clock runs at a speed set by a formula.

    .. math::

        h(t) = e^{-\eta}\, h_0(\text{age}), \qquad \text{age} = \int_0^t e^{-\eta}\,ds, \qquad
        \eta = \sum_j \beta_j (x_j - x_j^0)

    Here :math:`x_j` is a term of the formula, and :math:`x_j^0` its value at the reference condition. Use it
    when units ran at several stresses, in steps, or in groups or batches, and the stress changes how fast
    they fail but not how. Passing ``formula`` to `fit` builds it.

    Examples
    --------
    >>> import lifetest as lt
    >>> data = lt.LifeData([810, 990, 1300, 210, 260, 330], covariates={"volts": [20] * 3 + [30] * 3})
    >>> best = lt.mle(data, "weibull", formula="log(volts)")
    >>> round(best.acceleration_factor({"volts": 30}, {"volts": 20}))
    4
    """

    #: What `for_rows` settles: the periods of stress, and each row's batch.
    _steps: list[Step] | None = None
    _batches: Array | None = None

    def __init__(self, family: Family, design: Design) -> None:
        self.parts, self.design, self.base = {"": family}, design, family
        self.name, self.scale_parameter, self.needs_covariates = (
            family.name,
            family.scale_parameter,
            design.needs,
        )
        self.fails_at_zero, self.smooth, self.earliest = family.fails_at_zero, family.smooth, family.earliest
        added = dict.fromkeys(design.names, Parameter(positive=False))
        self.effects: BatchEffects | None = None
        if design.batch:
            self.effects = BatchEffects(design.batch, design.levels[design.batch], _precision(design))
            added[self.effects.sd] = Parameter(may_vanish=True)
            added |= dict.fromkeys(self.effects.names, Parameter(positive=False))
        if clash := added.keys() & {*family.parameters, "time", "level", "start", "stop", "self", "life"}:
            raise LifetestError(f"the name {min(clash)!r} is taken by the model; rename that covariate")
        self.parameters = {**family.parameters, **added}

    def for_parameters(self, names: Collection[str]) -> Family:
        form = self.base.for_parameters([name for name in names if name not in self.design.names])
        return self if form is self.base else Accelerated(form, self.design)

    def for_rows(self, rows: LifeData) -> "Accelerated":
        if not self.needs_covariates:
            return self
        met = copy.copy(self)
        met.needs_covariates, met._steps, met._batches = (
            (),
            self.design.steps(rows),
            self.design.batches(rows),
        )
        if len(rows) == 1:  # with no axis of rows, it takes times of any shape
            met._steps = [Step(*(field[..., 0] for field in step)) for step in met._steps]
            met._batches = None if met._batches is None else met._batches[0]
        met.smooth = self.smooth and len(met._steps) == 1
        return met

    def at(self, condition: Condition) -> "Accelerated":
        return self.for_rows(self.design.one_row(condition))

    @property
    def stepped(self) -> bool:
        return len(self._steps or ()) > 1

    @property
    def batch_effects(self) -> list[BatchEffects]:
        return [self.effects] if self.effects else []

    def _own(self, params: Params) -> Params:
        return {name: params[name] for name in self.base.parameters}

    def _batch_effect(self, params: Params) -> Tensor:
        effects, places = self.effects, self._batches
        if effects is None:
            return 0.0
        if places is None:
            return params[effects.new]
        if effects.variable in params:
            return params[effects.variable][..., places]
        if not np.ndim(places):
            return params[self._effect_names[places]]
        used, place = np.unique(places, return_inverse=True)
        columns = np.broadcast_arrays(*(np.atleast_1d(params[self._effect_names[one]]) for one in used))
        return np.concatenate(columns, axis=-1)[..., place]

    @cached_property
    def _effect_names(self) -> list[str]:
        return self.effects.names if self.effects else []

    def log_stretches(self, params: Params) -> list[tuple[Step, Tensor]]:
        """Each period, and its eta: the log of life there over life at the reference."""
        if self._steps is None:
            raise needs_condition(self)
        batch, stretches = self._batch_effect(params), []
        coefficients = [params[name] for name in self.design.names]
        for step in self._steps:
            stretch = batch + step.offset if step.offset.any() else batch
            stretches.append((step, stretch + _combined(coefficients, step.terms)))
        return stretches

    def _clock(self, time: Tensor, params: Params) -> tuple[Tensor, Tensor]:
        """The age at a time, and the eta then in force."""
        (first, current), *later = self.log_stretches(params)
        age = (ops.minimum(time, first.stop) if later else time) * ops.exp(-current)
        for step, stretch in later:
            age = age + ops.maximum(ops.minimum(time, step.stop) - step.start, 0.0) * ops.exp(-stretch)
            current = ops.where(time > step.start, stretch, current)
        return age, current

    def log_hazard(self, time: Tensor, **params: Tensor) -> Tensor:
        age, stretch = self._clock(time, params)
        return self.base.log_hazard(age, **self._own(params)) - stretch

    def log_density(self, time: Tensor, **params: Tensor) -> Tensor:
        age, stretch = self._clock(time, params)
        return self.base.log_density(age, **self._own(params)) - stretch

    def cumulative_hazard(self, time: Tensor, **params: Tensor) -> Tensor:
        return self.base.cumulative_hazard(self._clock(time, params)[0], **self._own(params))

    def hazard_between(self, start: Tensor, stop: Tensor, **params: Tensor) -> Tensor:
        ages = (self._clock(time, params)[0] for time in (start, stop))
        return self.base.hazard_between(*ages, **self._own(params))

    def inverse_cumulative_hazard(self, level: Tensor, **params: Tensor) -> Tensor:
        age = self.base.inverse_cumulative_hazard(level, **self._own(params))
        (_, stretch), *later = self.log_stretches(params)
        time = age * np.exp(stretch)
        for step, stretch in later:
            beyond = step.start + (age - self._clock(step.start, params)[0]) * np.exp(stretch)
            time = np.where((time > step.start) & (age < np.inf), beyond, time)
        return time

    def log_inverse(self, level: Tensor, **params: Tensor) -> Tensor:
        (_, stretch), *later = self.log_stretches(params)
        if later:
            return super().log_inverse(level, **params)
        return self.base.log_inverse(level, **self._own(params)) + stretch

    def mean_life(self, **params: Tensor) -> Tensor:
        """As if the last step had held throughout, and then each earlier step's share of life restretched."""
        *earlier, (_, last) = self.log_stretches(params)
        own = self._own(params)
        mean = self.base.mean_life(**own) * np.exp(last)
        for step, stretch in earlier:
            start, stop = (self._clock(time, params)[0] for time in (step.start, step.stop))
            stop = np.maximum(np.minimum(stop, self.base.inverse_cumulative_hazard(40.0, **own)), start)
            ages = ops.widen(start) + ops.widen(stop - start) * numerical.SHARES
            alive = np.exp(-self.base.cumulative_hazard(ages, **numerical.widen_all(own)))
            mean = mean + (np.exp(stretch) - np.exp(last)) * (stop - start) * (
                alive @ numerical.SHARE_WEIGHTS
            )
        return mean

    def log_mean_life(self, **params: Tensor) -> Tensor:
        (_, stretch), *later = self.log_stretches(params)
        if later:
            return np.log(np.abs(self.mean_life(**params)))
        return self.base.log_mean_life(**self._own(params)) + stretch

    def log_derived(self, **params: Tensor) -> Params:
        return self.base.log_derived(**self._own(params))

    @property
    def constrained(self) -> tuple[str, ...]:
        inner = self.base.constrained if isinstance(self.base, Structure) else ()
        return (*inner, *self.base.ceilings(1.0))

    def constraint(self, name: str, params: Params, rows: LifeData) -> tuple[Tensor | None, Tensor | None]:
        if name not in self.base.ceilings(1.0):
            assert isinstance(self.base, Structure)
            return self.base.constraint(name, params, rows)
        if not rows.failures:
            return None, None
        failures = rows.take(rows.failed)
        order = np.argsort(failures.upper)
        firsts = failures.take(order[np.unique(failures.groups[order], return_index=True)[1]])
        vectors = {effects.variable for effects in self.batch_effects}
        wide = {key: value if key in vectors else ops.widen(value) for key, value in params.items()}
        ages = self.for_rows(firsts)._clock(firsts.upper, wide)[0]
        return None, self.base.ceilings(ages.min(axis=-1))[name]

    def _rough_fit(self, rows: LifeData) -> tuple[Array, Step]:
        """Coefficients by least squares on the failures' log times, and the terms at their mean."""
        weights = rows.count * rows.failed if rows.failures else rows.count
        times = np.where(rows.failed, (rows.lower + rows.upper) / 2, rows.lower)
        terms, offset = self.design.terms(self.design.columns_at(rows, times), len(rows))
        centre = Step(
            np.zeros(()),
            np.full((), np.inf),
            terms @ weights / weights.sum(),
            offset @ weights / weights.sum(),
        )
        used = rows.failed & (times > 0)
        if rows.profile is not None or used.sum() < len(terms) + 3:  # later steps would seem to lengthen life
            return np.zeros(len(terms)), centre
        root = np.sqrt(weights[used])
        matrix, logs = (terms[:, used].T - centre.terms) * root[:, None], np.log(times[used]) - offset[used]
        scales = np.where((sizes := np.abs(matrix).max(axis=0, initial=0)) > 1e-9, sizes, np.inf)
        slopes = np.linalg.lstsq(matrix / scales, (logs - np.average(logs, weights=root**2)) * root, 1e-4)[0]
        return slopes / scales, centre

    def _rows_at_centre(self, data: LifeData) -> tuple[LifeData, Array, Step]:
        """The data roughly as they would have been at the failures' mean condition."""
        rows = data.keeping(self.design.needs).merged
        slopes, centre = self._rough_fit(rows)
        step = self.design.steps(rows)[0]
        speed = np.exp(np.clip(slopes @ (centre.terms[:, None] - step.terms), -20, 20))
        times = {
            name: getattr(rows, name) * speed for name in ("lower", "upper", "entry", "right_truncation")
        }
        return rows.keeping().annotated(**times), slopes, centre

    def priors_for(self, data: LifeData) -> dict[str, Prior]:
        """The family's defaults hold amid the failures, so the choice of reference changes no answer."""
        rows, _, centre = self._rows_at_centre(data)
        priors = priors_for(self.base, rows)
        if not rows.failures and len(terms := self.design.tested[0]):
            # Each condition that can differ from the others needs its own half a failure.
            free = np.linalg.matrix_rank(terms - terms[:, :1])
            priors = {name: worth_more(prior, 1 + free) for name, prior in priors.items()}
        numbers = np.append(centre.offset, centre.terms).tolist()
        shift = Dependence("log_linear", tuple(self.design.names), tuple(numbers))
        for name, parameter in self.base.parameters.items():
            if parameter.time_power and self.design.coefficients:
                priors[name] = on_clock(
                    priors[name], parameter.time_power, shift, "at the failures' mean condition"
                )
        for name, spread in zip(self.design.names, _own_spreads(self.design.tested[0]), strict=True):
            priors[name] = named_prior("normal", 0.0, _EFFECT / spread)
        if self.effects:
            priors[self.effects.sd] = named_prior("half_cauchy", _BATCH_SPREAD).within(0.0, 10.0)
        return priors

    def starting_values(self, data: LifeData) -> dict[str, list[float]]:
        rows, slopes, _ = self._rows_at_centre(data)
        starts = starting_values(self.base, rows)
        starts |= {name: [slope] for name, slope in zip(self.design.names, slopes.tolist(), strict=True)}
        if self.effects:
            starts |= {self.effects.sd: [0.3]} | {name: [0.0] for name in self.effects.names}
        return starts

    def guesses(self, rows: LifeData) -> list[Guess]:
        there, slopes, centre = self._rows_at_centre(rows)
        stretch = np.exp(-centre.offset - slopes @ centre.terms)
        added = {name: values[0] for name, values in self.starting_values(rows).items()}
        return [
            added
            | {name: guess[name] * stretch**one.time_power for name, one in self.base.parameters.items()}
            for guess in guesses(self.base, there)
        ]

    def in_order(self, params: Params) -> Tensor:
        return self.base.in_order(self._own(params))

    def kinks(self, params: Params) -> list[Tensor]:
        (_, first), *later = self.log_stretches(params)
        times = [step.start for step, _ in later]
        for age in kinks(self.base, self._own(params)):
            time = age * ops.exp(first)
            for step, stretch in later:
                start = np.minimum(step.start, 1e100)
                beyond = start + (age - self._clock(start, params)[0]) * ops.exp(stretch)
                time = ops.where(time > start, beyond, time)
            times.append(time)
        return times

    def with_parts(self, parts: dict[str, Family]) -> "Accelerated":
        other = super().with_parts(parts)
        other.base = parts[""]
        return other

    def settings(self) -> Record:
        return {"formula": self.design.formula, "reference": self.design.reference}

    @classmethod
    def rebuilt(cls, parts: dict[str, Family], settings: Record, data: LifeData) -> Family:
        return cls(parts[""], Design(settings["formula"], data, settings["reference"]))

    def __eq__(self, other: object) -> bool:
        return self is other

    def __hash__(self) -> int:
        return id(self)

    def __repr__(self) -> str:
        return f"{self.base!r} ~ {self.design.formula}"


def needs_condition(family: Family) -> LifetestError:
    names = family.needs_covariates
    example = ", ".join(f"{name}=..." if name.isidentifier() else f"**{{{name!r}: ...}}" for name in names)
    return LifetestError(f"life depends on {' and '.join(names)}, so name a condition first: .at({example})")


def _combined(coefficients: list[Tensor], terms: Array) -> Tensor:
    """The sum of each coefficient times its term; as one matrix product where there are many."""
    many = len(coefficients) > 2 and terms.ndim == 2 and not ops.symbolic(*coefficients)
    if many and all(np.shape(one)[-1:] == (1,) for one in coefficients):
        return np.concatenate(np.broadcast_arrays(*coefficients), axis=-1) @ terms
    return sum((one * term for one, term in zip(coefficients, terms, strict=True)), np.zeros(()))


def _own_spreads(terms: Array) -> list[float]:
    """How much each term varies over the tested conditions in ways that the other terms do not."""
    centred = terms - terms.mean(axis=1, keepdims=True)
    sizes = centred.std(axis=1)
    varied = sizes > 1e-9 * np.abs(terms).max(axis=1, initial=0)
    spreads = np.ones(len(terms))
    scaled = centred[varied] / sizes[varied, None]
    inflation = np.diag(np.linalg.pinv(scaled @ scaled.T / terms.shape[1], 1e-9, hermitian=True))
    spreads[varied] = sizes[varied] / np.sqrt(np.maximum(inflation, 1.0))
    return spreads.tolist()


def _precision(design: Design) -> float:
    """The failures in a batch, over the variance of their log times about its mean."""
    rows = design.rows.take(design.rows.failed & (design.rows.upper > 0))
    if not rows.failures:
        return 0.0
    logs, batch, batches = np.log(rows.upper), design.batches(rows), len(design.levels[str(design.batch)])
    assert batch is not None
    means = np.bincount(batch, rows.count * logs) / np.maximum(np.bincount(batch, rows.count), 1e-300)
    variance = float(rows.count @ (logs - means[batch]) ** 2) / max(rows.failures - batches, 1)
    if rows.failures < 2 * batches or variance < 1e-12:  # too few to show it: at least an exponential's
        variance = max(1.0, float(logs.var()))
    return rows.failures / batches / variance


def design_of(family: Family) -> Design | None:
    """The design of the formula that a family runs under, if it has one."""
    return next((one.design for one in structures_in(family) if isinstance(one, Accelerated)), None)


def at_condition(family: Family, condition: Condition) -> Family:
    """The family at a condition that a user has named."""
    design = design_of(family)
    if design is None or not family.needs_covariates:
        cause = "a condition has already been named" if design else "this model has no formula"
        raise LifetestError(
            f"{cause}, so there is no condition to choose; fit with formula='log(volts)', say"
        )
    if not isinstance(condition, Mapping):
        raise LifetestError(f"a condition is a dict such as {{'temp_c': 40}}, not {condition!r:.60}")
    for name, value in condition.items():
        if name not in design.needs and not (name == "profile" and isinstance(value, StepStress)):
            raise LifetestError(unknown("column of the formula", name, design.needs))
    return at(family, condition)
