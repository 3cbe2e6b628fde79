"""The maximum-likelihood estimate, and what follows from plugging it in."""

from collections.abc import Collection
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import ArrayLike

from ..core.durations import Times, in_unit
from ..core.errors import warn
from ..core.jobs import progress_of
from ..core.types import Array
from ..inference.maximum import find_maximum
from ..likelihoods.data import LifeData, require_data
from ..likelihoods.family import Family
from ..likelihoods.registry import FamilyLike, get_family
from ..models.specification import resolve_family
from ..models.structures.base import Condition, batch_effects
from ..models.structures.new_batch import over_new_batches
from ..models.structures.stresses.accelerated import at_condition, design_of, needs_condition
from ..models.structures.stresses.extrapolation import temperature_warnings
from .checks.populations import unsupported_maximum
from .estimates import causes, contrasts, quantities
from .estimates.predictions.returns import Field
from .estimates.predictions.running import Fleet


@dataclass(frozen=True)
class MaximumLikelihood:
    """The maximum of the likelihood. It answers a fit's questions about life with plain numbers.

    Attributes
    ----------
    params, log_likelihood
        The parameters at the maximum, and its height.
    boundary
        The parameters on the edge of their range.
    reference
        Under a formula, the condition at which the family's own parameters hold.

    Examples
    --------
    >>> import lifetest as lt
    >>> best = lt.mle(lt.LifeData([5, 8, 21, 41], [1, 1, 1, 0]), "exponential")
    >>> print(f"{best['rate']:.3f} {best.reliability(10):.3f} {best.quantile(0.1):.2f}")
    0.040 0.670 2.63
    """

    params: dict[str, float]
    log_likelihood: float
    boundary: tuple[str, ...]
    _effects: dict[str, float] = field(repr=False)
    _family: Family = field(repr=False)
    _unit: str | None = field(default=None, repr=False)
    reference: Condition | None = field(default=None, repr=False)
    _data: LifeData | None = field(default=None, repr=False, compare=False)

    def __getitem__(self, name: str) -> float:
        return float(self._plug_in(quantities.parameter(self._family, name)))

    @property
    def _single(self) -> Family:
        if self._family.needs_covariates:
            raise needs_condition(self._family)
        return self._family

    def reliability(self, time: Times, *, age: Times = 0.0) -> Array:
        """The share of units that outlive each time; at infinity, those that never fail.

        Parameters
        ----------
        time, age
            As for `Fit.reliability`.

        Returns
        -------
        ndarray

        Examples
        --------
        >>> import lifetest as lt
        >>> best = lt.mle(lt.LifeData([5, 8, 21, 41], [1, 1, 1, 0]), "exponential")
        >>> print(f"{best.reliability(25):.3f}")
        0.368
        """
        times = in_unit(time, self._unit), in_unit(age, self._unit, "age")
        return self._plug_in(quantities.Reliability(self._single, *times))

    def hazard(self, time: Times) -> Array:
        """The failure rate at each time.

        Parameters
        ----------
        time
            As for `Fit.hazard`.

        Returns
        -------
        ndarray

        Examples
        --------
        >>> import lifetest as lt
        >>> best = lt.mle(lt.LifeData([5, 8, 21, 41], [1, 1, 1, 0]), "exponential")
        >>> print(f"{best.hazard(10):.3f}")
        0.040
        """
        return self._plug_in(quantities.Hazard(self._single, in_unit(time, self._unit)))

    def quantile(self, p: ArrayLike) -> Array:
        """The time by which a share p has failed.

        Parameters
        ----------
        p
            As for `Fit.quantile`.

        Returns
        -------
        ndarray

        Examples
        --------
        >>> import lifetest as lt
        >>> best = lt.mle(lt.LifeData([5, 8, 21, 41], [1, 1, 1, 0]), "exponential")
        >>> print(f"{best.quantile(0.5):.2f}")
        17.33
        """
        return self._plug_in(quantities.Quantile(self._single, p))

    def mean_life(self) -> float:
        """The mean life: infinite, with a warning, if there is none.

        Returns
        -------
        float

        Examples
        --------
        >>> import lifetest as lt
        >>> best = lt.mle(lt.LifeData([5, 8, 21, 41], [1, 1, 1, 0]), "exponential")
        >>> print(f"{best.mean_life():.1f}")
        25.0
        """
        value = float(self._plug_in(quantities.MeanLife(self._single)))
        if np.isinf(value):
            never = self.reliability(np.inf)
            cause = (
                f"{never:.2%} of units never fail" if never > 1e-9 else "the tail of the lifetimes is heavy"
            )
            warn(f"the mean life is infinite: at the maximum, {cause}")
        return value

    def at(self, condition: Condition | None = None, /, **values: object) -> "MaximumLikelihood":
        """The same maximum at one condition.

        A batch that was seen has its mean effect, and a new one is the mixture over all effects.

        Parameters
        ----------
        condition, **values
            As for `Fit.at`.

        Returns
        -------
        MaximumLikelihood

        Examples
        --------
        >>> import lifetest as lt
        >>> data = lt.LifeData([800, 1200, 200, 300], covariates={"volts": [20, 20, 30, 30]})
        >>> best = lt.mle(data, "exponential", formula="log(volts)")
        >>> print(f"{best.at(volts=20).mean_life():.0f}")
        1000
        """
        named = {**(condition or {}), **values}
        family, design, data = at_condition(self._family, named), design_of(self._family), self._data
        data = data.take(design.rows_at(data, named)) if data and design else data
        return replace(self, _family=over_new_batches(family, named), _data=data)

    def acceleration_factor(self, test: Condition, use: Condition, p: float | None = None) -> float:
        """Life at ``use`` over life at ``test``.

        Parameters
        ----------
        test, use, p
            As for `Fit.acceleration_factor`.

        Returns
        -------
        float

        Examples
        --------
        >>> import lifetest as lt
        >>> data = lt.LifeData([800, 1200, 200, 300], covariates={"volts": [20, 20, 30, 30]})
        >>> best = lt.mle(data, "exponential", formula="log(volts)")
        >>> print(f"{best.acceleration_factor({'volts': 30}, {'volts': 20}):.2f}")
        4.00
        """
        return float(self._plug_in(contrasts.AccelerationFactor(self._family, test, use, p)))

    def incidence(self, cause: object, time: Times) -> Array:
        """The share of units that fail by a cause by each time.

        Parameters
        ----------
        cause, time
            As for `Fit.incidence`.

        Returns
        -------
        ndarray

        Examples
        --------
        >>> import lifetest as lt
        >>> data = lt.LifeData([100, 200, 300, 400], cause=["seal", "seal", "seal", "motor"])
        >>> best = lt.mle(data, lt.CompetingRisks("exponential"))
        >>> print(f"{best.incidence('seal', 250):.3f}")
        0.474
        """
        return self._plug_in(causes.Incidence(self._single, cause, in_unit(time, self._unit)))

    def cause(self, *names: object) -> "MaximumLikelihood":
        """Life if these independent causes were the only ones.

        Parameters
        ----------
        *names
            As for `Fit.cause`.

        Returns
        -------
        MaximumLikelihood

        Examples
        --------
        >>> import lifetest as lt
        >>> data = lt.LifeData([100, 200, 300, 400], cause=["seal", "seal", "seal", "motor"])
        >>> best = lt.mle(data, lt.CompetingRisks("exponential"))
        >>> print(f"{best.cause('seal').mean_life():.0f}")
        333
        """
        return replace(self, _family=causes.keeping(self._family, names, True))

    def without(self, *names: object) -> "MaximumLikelihood":
        """Life with these independent causes designed out.

        Parameters
        ----------
        *names
            As for `Fit.without`.

        Returns
        -------
        MaximumLikelihood

        Examples
        --------
        >>> import lifetest as lt
        >>> data = lt.LifeData([100, 200, 300, 400], cause=["seal", "seal", "seal", "motor"])
        >>> best = lt.mle(data, lt.CompetingRisks("exponential"))
        >>> print(f"{best.without('seal').mean_life():.0f}")
        1000
        """
        return replace(self, _family=causes.keeping(self._family, names, False))

    def part(self, name: str) -> "MaximumLikelihood":
        """The life of the units in one population.

        Parameters
        ----------
        name
            As for `Fit.part`.

        Returns
        -------
        MaximumLikelihood

        Examples
        --------
        >>> import lifetest as lt
        >>> data = lt.LifeData([10, 20, 30, 900], [1, 1, 1, 0], [1, 1, 1, 15])
        >>> best = lt.mle(data, lt.Defective("exponential"))
        >>> print(f"{best.part('defective').mean_life():.0f}")
        20
        """
        nobody = self._data and self._data.take(slice(0))
        return replace(self, _family=causes.population(self._family, name), _data=nobody)

    def forecast(
        self,
        periods: int,
        period: Times = 1.0,
        *,
        running: Fleet = "all",
        shipments: ArrayLike = (),
        warranty: Times | None = None,
    ) -> Array:
        """The expected returns in each coming period.

        Parameters
        ----------
        periods, period, running, shipments, warranty
            As for `Fit.forecast`.

        Returns
        -------
        ndarray

        Examples
        --------
        >>> import lifetest as lt
        >>> best = lt.mle(lt.LifeData([5, 8, 21, 41], [1, 1, 1, 0]), "exponential")
        >>> print(f"{best.forecast(2, 25, running=[0] * 100).round(1)}")
        [63.2 23.3]
        """
        assert self._data is not None
        units = Field(self._family, self._data, periods, period, running, shipments, warranty)
        values = {name: value[None] for name, value in self._values.items()}
        return np.array([units.moments(values, *window)[0, 0] for window in units.windows(False)])

    @property
    def _values(self) -> dict[str, Array]:
        values = {effects.new: 0.0 for effects in batch_effects(self._family)} | self.params | self._effects
        return {name: np.array(value) for name, value in values.items()}

    def _plug_in(self, quantity: quantities.Quantity) -> Array:
        with np.errstate(all="ignore"):
            found = quantity.value(self._values, np.arange(quantity.count))
        return np.reshape(found, quantity.shape)[()]


def mle(
    data: LifeData,
    family: FamilyLike,
    parameters: Collection[str] = (),
    *,
    formula: str | None = None,
    reference: Condition | None = None,
) -> MaximumLikelihood:
    """Maximise the likelihood. It warns if the maximum lies on a boundary.

    Parameters
    ----------
    data, family, formula, reference
        As for `fit`. Batches' effects are integrated out.
    parameters
        Picks another form of the family, such as ``["rate"]`` for the Weibull.

    Returns
    -------
    MaximumLikelihood

    Raises
    ------
    NoMaximumError
        If there is none. The message says what is not identified.

    Examples
    --------
    >>> import lifetest as lt
    >>> data = lt.LifeData([810, 990, 1300, 210, 260, 330], covariates={"volts": [20] * 3 + [30] * 3})
    >>> best = lt.mle(data, "lognormal", formula="log(volts)")
    >>> print(f"{best['log(volts)']:.2f}")
    -3.34
    """
    chosen = get_family(resolve_family(require_data(data), family, formula, reference), parameters)
    for message in temperature_warnings(design) if (design := design_of(chosen)) else ():
        warn(message)
    with progress_of("maximising"):
        result = maximise(data, chosen)
        messages = unsupported_maximum(chosen, data, result.log_likelihood)
    for message in messages:
        warn(message)
    if result.boundary:
        where = " and ".join(f"{name} = {result.params[name]:g}" for name in result.boundary)
        warn(f"the maximum lies on a boundary, at {where}; the usual standard errors do not apply")
    return result


def maximise(data: LifeData, family: Family) -> MaximumLikelihood:
    design = design_of(family)
    return MaximumLikelihood(
        *find_maximum(data, family), family, data.unit, dict(design.reference) if design else None, data
    )
