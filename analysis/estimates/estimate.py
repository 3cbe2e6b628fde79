"""The answer to a question about a fit: a distribution."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from functools import cached_property
from typing import TYPE_CHECKING, Any, TypeAlias, cast

import numpy as np
from numpy.typing import ArrayLike

from ...core.checks import fraction
from ...core.durations import Times, in_unit
from ...core.errors import LifetestError, silenced, unknown
from ...core.jobs import progress_of
from ...core.types import Array
from .distribution import Distribution
from .quantities import checked_array

if TYPE_CHECKING:
    import pandas as pd

#: A float for one quantity and an array for several, which NumPy's types cannot tell apart.
Answer: TypeAlias = Any
_KINDS = ("eti", "hdi")


class Estimate:
    """The posterior or predictive distribution of a quantity, or of an array of them.

    Except after NUTS, only ``draws`` is random; everything else is computed.
    Arguments broadcast against ``shape``, as they do for a SciPy distribution.

    Examples
    --------
    >>> import lifetest as lt
    >>> fit = lt.fit(lt.LifeData([5, 8, 21, 40], [1, 1, 1, 0]), "exponential", {"rate": "gamma(2, 20)"})
    >>> fit.reliability(10)
    reliability, time = 10: median 0.60841, 90% interval 0.37765 to 0.81092
    """

    def __init__(
        self,
        distribution: Distribution,
        points: Array | None = None,
        argument: str | None = None,
        unit: str | None = None,
    ) -> None:
        self._distribution, self._argument, self._unit = distribution, argument, unit
        self._points = np.zeros(()) if points is None else points
        self.name: str = distribution.name
        self.shape: tuple[int, ...] = self._points.shape

    def mean(self) -> Answer:
        """The mean: infinite, with a warning, if it does not exist.

        Returns
        -------
        float or ndarray

        Examples
        --------
        >>> import lifetest as lt
        >>> fit = lt.fit(lt.LifeData([5, 8, 21, 40], [1, 1, 1, 0]), "exponential", {"rate": "gamma(2, 20)"})
        >>> print(f"{fit['rate'].mean():.4f}")
        0.0532
        """
        with self._progress:
            return _plain(self._distribution.mean(), self.shape)

    def std(self) -> Answer:
        """The standard deviation: infinite, with a warning, if it does not exist.

        Returns
        -------
        float or ndarray

        Examples
        --------
        >>> import lifetest as lt
        >>> fit = lt.fit(lt.LifeData([5, 8, 21, 40], [1, 1, 1, 0]), "exponential", {"rate": "gamma(2, 20)"})
        >>> print(f"{fit['rate'].std():.4f}")
        0.0238
        """
        with self._progress:
            return _plain(np.sqrt(self._distribution.variance()), self.shape)

    def median(self) -> Answer:
        """The median, which always exists.

        Returns
        -------
        float or ndarray

        Examples
        --------
        >>> import lifetest as lt
        >>> fit = lt.fit(lt.LifeData([5, 8, 21, 40], [1, 1, 1, 0]), "exponential", {"rate": "gamma(2, 20)"})
        >>> print(f"{fit['rate'].median():.4f}")
        0.0497
        """
        return self.ppf(0.5)

    def mode(self) -> Answer:
        """The most probable value.

        Returns
        -------
        float or ndarray

        Examples
        --------
        >>> import lifetest as lt
        >>> fit = lt.fit(lt.LifeData([5, 8, 21, 40], [1, 1, 1, 0]), "exponential", {"rate": "gamma(2, 20)"})
        >>> print(f"{fit['rate'].mode():.4f}")
        0.0426
        """
        with self._progress:
            return _plain(self._distribution.mode(), self.shape)

    def cdf(self, x: Times) -> Answer:
        """The probability that the quantity is at most x.

        Parameters
        ----------
        x
            One value or several.

        Returns
        -------
        float or ndarray

        Examples
        --------
        >>> import lifetest as lt
        >>> fit = lt.fit(lt.LifeData([5, 8, 21, 40], [1, 1, 1, 0]), "exponential", {"rate": "gamma(2, 20)"})
        >>> print(f"{fit.mean_life().cdf(20):.3f}")
        0.495
        """
        values = in_unit(x, self._unit, "x") if self._distribution.time_power == 1 else cast("ArrayLike", x)
        return self._apply(self._distribution.cdf, checked_array(values, "x"))

    def ppf(self, q: ArrayLike) -> Answer:
        """The value that the quantity stays below with probability q: ``ppf(0.1)`` is a 90% lower limit.

        Parameters
        ----------
        q
            One probability or several.

        Returns
        -------
        float or ndarray

        Examples
        --------
        >>> import lifetest as lt
        >>> fit = lt.fit(lt.LifeData([5, 8, 21, 40], [1, 1, 1, 0]), "exponential", {"rate": "gamma(2, 20)"})
        >>> print(f"{fit.reliability(10).ppf(0.1):.3f}")
        0.427
        """
        shares = checked_array(q, "q")
        if ((shares < 0) | (shares > 1)).any():
            raise LifetestError(f"q must lie between 0 and 1, not {q!r:.60}")
        return self._apply(self._distribution.ppf, shares)

    def interval(self, level: float = 0.9, kind: str = "eti") -> tuple[Answer, Answer]:
        """A credible interval.

        Parameters
        ----------
        level
            The probability that the interval holds.
        kind
            "eti" for equal tails, or "hdi" for the shortest interval.

        Returns
        -------
        tuple
            The lower and the upper limit.

        Examples
        --------
        >>> import lifetest as lt
        >>> fit = lt.fit(lt.LifeData([5, 8, 21, 40], [1, 1, 1, 0]), "exponential", {"rate": "gamma(2, 20)"})
        >>> print("{:.4f} to {:.4f}".format(*fit["rate"].interval(0.9)))
        0.0210 to 0.0974
        """
        level = fraction(level, "level")
        if kind not in _KINDS:
            raise LifetestError(unknown("kind of interval", kind, _KINDS))
        if kind == "hdi":
            with self._progress:
                lower, upper = self._distribution.shortest(level)
            if np.isposinf(upper).any():  # every interval is endless, so take the one that starts last
                latest = self._apply(self._distribution.ppf, np.full([1] * len(self.shape), 1 - level))
                lower = np.where(np.isposinf(upper), np.ravel(latest), lower)
        else:
            tails = np.array([1 - level, 1 + level]) / 2
            lower, upper = self._apply(self._distribution.ppf, tails.reshape(2, *[1] * len(self.shape)))
        return _plain(lower, self.shape), _plain(upper, self.shape)

    @cached_property
    def draws(self) -> Array:
        """One value for each posterior draw, down the first axis. Estimates of one fit share the draws."""
        return self._distribution.draws().reshape(-1, *self.shape)

    def summary(self, level: float = 0.9, kind: str = "eti") -> "pd.DataFrame":
        """Mean, standard deviation, median and interval, with a row for each quantity.

        Parameters
        ----------
        level
            The probability that the interval holds.
        kind
            "eti" for equal tails, or "hdi" for the shortest interval.

        Returns
        -------
        DataFrame

        Examples
        --------
        >>> import lifetest as lt
        >>> fit = lt.fit(lt.LifeData([5, 8, 21, 40], [1, 1, 1, 0]), "exponential", {"rate": "gamma(2, 20)"})
        >>> fit.reliability([5, 10]).summary().shape
        (2, 5)
        """
        import pandas as pd

        lower, upper = self.interval(level, kind)
        columns = {
            "mean": self.mean(),
            "sd": self.std(),
            "median": self.median(),
            "lower": lower,
            "upper": upper,
        }
        index = pd.Index(self._points.ravel(), name=self._argument) if self.shape else [self.name]
        return pd.DataFrame({name: np.ravel(values) for name, values in columns.items()}, index)

    def _apply(self, function: Callable[[Array, Array], Array], values: Array) -> Answer:
        try:
            values, index = np.broadcast_arrays(
                values, np.arange(self._distribution.count).reshape(self.shape)
            )
        except ValueError:
            raise LifetestError(
                f"values of shape {values.shape} do not broadcast against estimates of shape {self.shape}; "
                "for every pair, add an axis: values[:, None]"
            ) from None
        with self._progress:
            return _plain(function(values.ravel(), index.ravel()), values.shape)

    @property
    def _progress(self) -> AbstractContextManager[object]:
        return progress_of(f"computing {self.name}")

    def __repr__(self) -> str:
        if self._distribution.count > 20:
            return f"{self.name} at {self._distribution.count:,} points; see .summary()"
        if self.shape:
            with silenced():  # an infinite moment shows as inf
                table = self.summary().to_string(float_format=_text)
            return f"{self.name}, with 90% intervals\n{table}"
        return f"{self._label}: median {self._in_words}"

    @property
    def _in_words(self) -> str:
        lower, median, upper = map(_text, self.ppf([0.05, 0.5, 0.95]))
        unit = f" {self._unit}" if self._unit and self._distribution.time_power == 1 else ""
        return f"{median}{unit}, 90% interval {lower} to {upper}"

    @property
    def _label(self) -> str:
        return f"{self.name}, {self._argument} = {self._points:g}" if self._argument else self.name


def _text(value: float) -> str:
    return f"{value:,.0f}" if 9999.95 <= abs(value) < 1e9 else f"{value:.5g}"


def _plain(values: Array, shape: tuple[int, ...]) -> Answer:
    """An array, or for a single quantity a plain float."""
    return np.reshape(values, shape) if shape else float(np.reshape(values, ()))
