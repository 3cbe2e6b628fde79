"""What every censoring scheme can do."""

from collections.abc import Mapping, Sequence
from typing import Any, ClassVar, Unpack

import numpy as np

from ...core.checks import checked_seed, positive_number, whole_number
from ...core.durations import in_unit, is_duration
from ...core.errors import DataError, LifetestError, SchemeError, plural
from ...core.types import Array, Numbers, Params, Seed, Tensor
from .. import columns, conditions, distribution
from ..conditions import Column, Covariates, Profiles
from ..data import CensoringPlan, Extras, LifeData
from ..registry import FamilyLike, family_with_values
from ..replay import MAX_SIMULATED_UNITS, Replay


class Scheme(CensoringPlan):
    """A test plan: how many units start, when some are withdrawn, and when the test stops.

    A subclass is a frozen dataclass with ``units``, and writes ``censor`` and ``observe``. Its times are
    numbers, in the data's unit. In each likelihood, f is the density, R the reliability and F = 1 - R;
    constant factors are left out.

    Examples
    --------
    >>> import lifetest as lt
    >>> scheme = lt.HybridTypeI(units=20, failures=5, time=100)
    >>> isinstance(scheme, lt.Scheme), scheme.observe([12, 40, 71]).units
    (True, 20)
    """

    by_name: ClassVar[dict[str, type["Scheme"]]] = {}

    def __init_subclass__(cls) -> None:
        Scheme.by_name[cls.__name__] = cls

    def observe(self, times: Column, *, unit: str | None = None, **extras: Unpack[Extras]) -> LifeData:
        """Check the observed failure times against the stopping rule, and add the survivors.

        Parameters
        ----------
        times
            The failure times, in any order. Durations are converted to ``unit``.
        unit
            The name of the time unit, for labels.
        **extras
            ``covariates``, ``profile`` and ``cause``, as for `LifeData`. Each column holds one value for the
            whole test, or one for each unit: the failures as given, then the survivors as they left. Causes
            may be given for the failures alone.

        Returns
        -------
        LifeData

        Examples
        --------
        >>> import lifetest as lt
        >>> lt.TypeII(units=10, failures=3).observe([41, 18, 66], cause=["seal", "seal", "motor"]).causes
        ['motor', 'seal']
        """
        times = as_numbers(times, unit)
        return with_extras(self._record(times, unit), times, extras)

    def _record(self, times: Column, unit: str | None) -> LifeData:
        raise NotImplementedError

    def run(self, lifetimes: Column, seed: Seed = None, *, unit: str | None = None) -> LifeData:
        """Run the test on units with known lifetimes.

        Parameters
        ----------
        lifetimes
            One for each unit; ``inf`` for one that never fails. Durations are converted to ``unit``.
        seed
            Picks which units are withdrawn.
        unit
            The name of the time unit.

        Returns
        -------
        LifeData

        Examples
        --------
        >>> import lifetest as lt
        >>> lt.TypeI(units=4, time=100).run([30, 250, 80, 140]).failures
        2
        """
        lifetimes = as_numbers(lifetimes, unit)
        values = columns.times(lifetimes, "lifetime", lambda row: f"unit {row + 1}", open_ended=True)
        if len(values) != self.units:
            raise SchemeError(f"the scheme has {plural(self.units, 'unit')}, but got {len(values)} lifetimes")
        lower, upper = self.censor(values, np.random.default_rng(checked_seed(seed)))
        _require_end(lower)
        return LifeData.from_intervals(lower, upper, unit=unit).merged.annotated(scheme=self)

    def likelihood(
        self, name: str, family: FamilyLike, params: Params, observed: Column | LifeData, **options: Any
    ) -> Tensor:
        """Add this scheme's observed distribution to the current PyMC model.

        Parameters
        ----------
        name, family, params, **options
            As for `observed`.
        observed
            What `observe` takes, or what it returned.

        Returns
        -------
        TensorVariable

        Examples
        --------
        >>> import lifetest as lt, pymc as pm
        >>> with pm.Model():
        ...     rate = pm.Gamma("rate", 2, 100)
        ...     life = lt.TypeII(10, 3).likelihood("life", "exponential", {"rate": rate}, [18, 41, 66])
        >>> print(life.str_repr())
        life ~ Exponential[TypeII](rate)
        """
        data = observed if isinstance(observed, LifeData) else self.observe(observed)
        if data.scheme != self:
            raise SchemeError("these data did not come from this scheme; pass the failure times instead")
        return distribution.observed(name, family, params, data, **options)

    def _set(self, **values: object) -> None:
        for name, value in values.items():
            object.__setattr__(self, name, value)

    def _data(
        self,
        failures: Array,
        times: Sequence[Numbers] | Array,
        withdrawn: Sequence[int] | Array,
        unit: str | None,
    ) -> LifeData:
        lower = np.concatenate([failures, times])
        upper = np.concatenate([failures, np.full(len(times), np.inf)])
        count = np.concatenate([np.ones(len(failures)), withdrawn])
        return LifeData.from_intervals(lower, upper, count, unit=unit).merged.annotated(scheme=self)


def with_extras(data: LifeData, times: Column | None, extras: Extras) -> LifeData:
    """A test's rows with the conditions and causes that `Scheme.observe` was given."""
    given: dict[str, Any] = {name: column for name, column in extras.items() if column is not None}
    if not given:
        return data
    covariates = conditions.named_columns(given.pop("covariates", None))
    lists: list[Any] = [column for column in (*covariates.values(), *given.values()) if np.ndim(column)]
    rows = np.argsort(~data.failed, kind="stable")
    if lists:  # a row for each unit, or at least for each failure
        apart = data.failed[rows] | any(len(column) == data.units for column in lists)
        whole_number(data.count[rows] @ apart, "the units that are listed", 0, columns.MAX_ROWS, SchemeError)
        rows = np.repeat(rows, np.where(apart, data.count[rows], 1))
    count = data.count[rows] // np.bincount(rows)[rows]
    if lists and times is not None:
        exact = np.flatnonzero(data.lower[rows] == data.upper[rows])
        rows[exact[np.argsort(np.asarray(times, float), kind="stable")]] = rows[exact]

    def by_row(column: Any, name: str, is_cause: bool = False) -> Any:
        values = list(column) if np.ndim(column) else column
        if not np.ndim(column) or len(values) == data.units:
            return values
        if len(values) == data.failures and (is_cause or len(set(values)) == 1):
            return values + [None if is_cause else values[0]] * (len(rows) - len(values))
        raise SchemeError(
            f"{name} has {plural(len(values), 'value')}; give one for the whole test, or one for each of the "
            f"{data.units:,} units: the failures first, then the survivors in the order that they left"
        )

    given = {name: by_row(column, name, name == "cause") for name, column in given.items()}
    given["covariates"] = {name: by_row(column, name) for name, column in covariates.items()}
    whole = LifeData.from_intervals(data.lower[rows], data.upper[rows], count, unit=data.unit, **given)
    return whole.merged.annotated(scheme=data.scheme)


def as_numbers(times: Any, unit: str | None) -> Column:
    try:
        return in_unit(times, unit, "each time")
    except LifetestError as error:
        raise SchemeError(str(error)) from None


def planned_time(value: object, name: str) -> float:
    if is_duration(value):
        raise SchemeError(
            f"{name} is a duration, but a scheme has no unit: give a number, in the data's unit"
        )
    return positive_number(value, name, SchemeError)


def failure_times(times: Column) -> Array:
    try:
        return np.sort(columns.times(times, "time", lambda row: f"failure {row + 1}"))
    except DataError as error:
        raise SchemeError(str(error)) from None


def removal_counts(removals: Sequence[int]) -> tuple[int, ...]:
    if np.ndim(removals) != 1:
        raise SchemeError(f"removals must be a list of whole numbers, not {removals!r}")
    return tuple(whole_number(count, "each removal", 0, error=SchemeError) for count in removals)


def simulate(
    scheme: Scheme, family: FamilyLike, params: Params, seed: Seed = None, *, unit: str | None = None
) -> LifeData:
    """Simulate one test under a scheme. `lifetest.simulate` does the same, and also takes a formula.

    Parameters
    ----------
    scheme
        The test plan.
    family, params
        The lifetimes' distribution, with a number for each parameter.
    seed
        Fixes the result.
    unit
        The name of the time unit, for labels.

    Returns
    -------
    LifeData

    Examples
    --------
    >>> import lifetest as lt
    >>> lt.likelihoods.simulate(lt.TypeII(20, 8), "exponential", {"rate": 0.01}, seed=1).failures
    8
    """
    return run_test(planned_units(scheme, unit), family, params, seed)


def planned_units(
    scheme: Scheme, unit: str | None, covariates: Covariates | None = None, profile: Profiles | None = None
) -> LifeData:
    """The units of a test yet to run.

    A column of conditions holds a value for each unit, or else one for each of several levels, at every one
    of which the scheme is run.
    """
    units, named = simulated_units(scheme), conditions.named_columns(covariates)
    lists: list[Any] = [*named.values(), profile]
    rows = max((len(column) for column in lists if np.ndim(column)), default=1)
    count = 1 if rows == units else units
    planned = LifeData(np.zeros(rows), False, count, unit=unit, covariates=named, profile=profile)
    return planned.annotated(scheme=scheme)


def run_test(planned: LifeData, family: FamilyLike, params: Mapping[str, Numbers], seed: Seed) -> LifeData:
    chosen, values = family_with_values(family, params)
    if any(np.ndim(value) for value in values.values()):
        raise LifetestError("simulate takes one number for each parameter")
    rng, replay = np.random.default_rng(checked_seed(seed)), Replay(chosen, planned)
    lifetimes = replay.lifetimes(values, rng)
    if not (lifetimes >= 0).all():
        raise LifetestError(f"{chosen.name} with {dict(params)} gives negative or undefined lifetimes")
    units = replay.censored(columns.recordable(lifetimes), values, np.random.default_rng(checked_seed(rng)))
    _require_end(units.lower)
    return units.merged.annotated(source=f"simulated from {chosen.name}")


def _require_end(lower: Array) -> None:
    if np.isinf(lower).any():
        raise SchemeError("this test never ends: it waits for a failure, and too many units never fail")


def simulated_units(scheme: object) -> int:
    if not isinstance(scheme, Scheme):
        raise SchemeError(f"expected a scheme such as TypeII(units=20, failures=10), not {scheme!r:.60}")
    return whole_number(
        scheme.units, "the units of a simulated test", most=MAX_SIMULATED_UNITS, error=SchemeError
    )
