"""Priors, and the parser of their short strings."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...core.errors import PriorError, unknown
from ...core.types import Array, Numbers, Params, Record, Tensor
from .kinds import KINDS, Kind

MAX_TEXT = 200
_LARGEST = 1e250
_CALL = re.compile(r"\s*([A-Za-z][A-Za-z_ -]*)\(([^()]*)\)\s*")
_ARGUMENT = re.compile(
    r"\s*(?:([a-z_]+)\s*=\s*)?([+-]?(?:(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:e[+-]?[0-9]+)?|inf))\s*"
)
_SPELLINGS = {name.replace("_", ""): name for name in KINDS} | {"invgamma": "inverse_gamma"}


@dataclass(frozen=True, repr=False)
class Prior:
    """A proper prior for one parameter, cut to the range from ``lower`` to ``upper``.

    ``fit.priors`` holds these, and they may be given wherever a prior is taken.

    Examples
    --------
    >>> import lifetest as lt
    >>> prior = lt.fit(lt.LifeData([5, 8]), "exponential", {"rate": "uniform(0, 4)"}).priors["rate"]
    >>> prior.support
    (0.0, 4.0)
    """

    name: str
    arguments: tuple[float, ...]
    lower: float = -np.inf
    upper: float = np.inf

    @property
    def kind(self) -> Kind:
        return KINDS[self.name]

    @property
    def support(self) -> tuple[float, float]:
        """The least and the greatest value that it allows."""
        lower, upper = self.kind.support(*self.arguments)
        return max(lower, self.lower), min(upper, self.upper)

    @property
    def truncated(self) -> bool:
        """Whether it is cut short of its natural range."""
        return self.support != self.kind.support(*self.arguments)

    @cached_property
    def _kept(self) -> tuple[float, float]:
        if not self.truncated:
            return 0.0, 1.0
        with np.errstate(all="ignore"):
            start, stop = self.kind.cdf(np.array(self.support), *self.arguments)
        return start, stop - start

    @cached_property
    def log_constant(self) -> float:
        return float(self.kind.constant(*self.arguments) - np.log(self._kept[1]))

    def logpdf(self, x: Numbers) -> Array:
        """The log of the density.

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
        >>> prior = lt.fit(lt.LifeData([5, 8]), "exponential", {"rate": "uniform(0, 4)"}).priors["rate"]
        >>> print(f"{prior.logpdf(1):.3f}")
        -1.386
        """
        x, (lower, upper) = np.asarray(x, float), self.support
        with np.errstate(all="ignore"):
            value = self.kind.kernel(x, np.log(x), *self.arguments) + self.log_constant
        return np.where((x >= lower) & (x <= upper) & ~np.isnan(value), value, -np.inf)[()]

    def cdf(self, x: Numbers) -> Array:
        """The probability that the parameter is at most x.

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
        >>> prior = lt.fit(lt.LifeData([5, 8]), "exponential", {"rate": "uniform(0, 4)"}).priors["rate"]
        >>> float(prior.cdf(1))
        0.25
        """
        start, mass = self._kept
        with np.errstate(all="ignore"):
            return (self.kind.cdf(np.clip(x, *self.support), *self.arguments) - start) / mass

    def ppf(self, q: Numbers) -> Array:
        """The value that the parameter stays below with probability q.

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
        >>> prior = lt.fit(lt.LifeData([5, 8]), "exponential", {"rate": "uniform(0, 4)"}).priors["rate"]
        >>> float(prior.ppf(0.5))
        2.0
        """
        start, mass = self._kept
        with np.errstate(all="ignore"):
            return np.clip(self.kind.ppf(start + mass * np.asarray(q), *self.arguments), *self.support)

    def within(self, lower: float, upper: float = np.inf) -> "Prior":
        """This prior cut to a range and renormalised.

        Parameters
        ----------
        lower, upper
            The range.

        Returns
        -------
        Prior

        Examples
        --------
        >>> import lifetest as lt
        >>> prior = lt.fit(lt.LifeData([5, 8]), "exponential", {"rate": "uniform(0, 4)"}).priors["rate"]
        >>> float(prior.within(2).ppf(0.5))
        3.0
        """
        start, stop = self.support
        if lower <= start and upper >= stop:
            return self
        cut = replace(self, lower=max(lower, self.lower), upper=min(upper, self.upper))
        if not (max(lower, start) < min(upper, stop) and cut._kept[1] > 1e-9):
            raise PriorError(f"{self} has no probability between {lower:g} and {upper:g}")
        return cut

    @property
    def base(self) -> "Prior":
        """The prior of the number that is sampled. See `DependentPrior`."""
        return self

    @property
    def depends_on(self) -> tuple[str, ...]:
        """The other parameters that `from_base` reads."""
        return ()

    def from_base(self, value: Tensor, params: Params) -> Tensor:
        return value

    def to_base(self, value: Tensor, params: Params) -> Tensor:
        return value

    def base_limits(self, limits: Sequence[Tensor | None], params: Params) -> tuple[Tensor | None, ...]:
        """A lower and an upper limit on the parameter, or None for either, as limits on the base."""
        return tuple(None if end is None else self.to_base(end, params) for end in limits)

    def prefixed(self, prefix: str) -> "Prior":
        """This prior in a structure, where the other parameters' names have gained a prefix."""
        return self

    def among(self, priors: Mapping[str, "Prior"]) -> "Prior":
        """This prior in a model whose priors are these."""
        return self

    def alone(self) -> "Prior":
        """The same distribution for this parameter, with no tie to any other."""
        return self

    def logpdf_given(self, x: Numbers, params: Params) -> Array:
        """The log density where the other parameters are known. These add up to the joint log prior."""
        return self.logpdf(x)

    def as_gamma(self) -> tuple[float, float] | None:
        """Shape and rate, if this is a whole gamma distribution."""
        if self.name not in ("gamma", "exponential") or not self.arguments or self.truncated:
            return None
        return (1.0, *self.arguments)[-2], self.arguments[-1]

    def _text(self, number: Callable[[float], str]) -> str:
        whole = self.kind.support(*self.arguments)
        cuts = zip(("lower", "upper"), self.support, whole, strict=True)
        parts = [number(value) for value in self.arguments]
        parts += [f"{side}={number(value)}" for side, value, natural in cuts if value != natural]
        return f"{self.name}({', '.join(parts)})"

    def to_record(self) -> Record:
        """Plain data from which ``foreign.from_record`` rebuilds this prior exactly."""
        return {
            "name": self.name,
            "arguments": list(self.arguments),
            "range": [str(end) for end in self.support],
        }

    def __str__(self) -> str:
        return self._text(lambda value: f"{value:.6g}")

    __repr__ = __str__


def named_prior(name: str, *arguments: float) -> Prior:
    kind = KINDS[name]
    values = dict(zip(kind.arguments, map(float, arguments), strict=True))
    for key, value in values.items():
        if not abs(value) < _LARGEST:
            raise PriorError(f"{name}'s {key} must be finite (a prior must be proper), not {value:g}")
        if key not in kind.signed and value < 1 / _LARGEST:
            raise PriorError(f"{name}'s {key} must be positive, not {value:g}")
    if "upper" in values and values["lower"] >= values["upper"]:
        raise PriorError(
            f"{name}'s lower ({values['lower']:g}) must be below its upper ({values['upper']:g})"
        )
    return Prior(name, tuple(values.values()))


def parse_prior(text: str) -> Prior:
    """Read a string such as ``"gamma(2, rate=1000)"`` or ``"lognormal(0, 1, lower=0.5)"``."""
    if len(text) > MAX_TEXT:
        raise PriorError(f"a prior may have {MAX_TEXT} characters at most, not {len(text):,}")
    call = _CALL.fullmatch(text)
    if not call:
        raise PriorError(
            f"cannot read the prior {text!r}; write a name and numbers, such as 'gamma(2, 1000)'"
        )
    name = _SPELLINGS.get(re.sub("[_ -]", "", call[1].lower()))
    if name is None:
        raise PriorError(unknown("prior", call[1].strip(), KINDS))
    kind = KINDS[name]
    usage = f"{name}({', '.join(kind.arguments)})"
    aliases = dict(zip(kind.pymc[1:], kind.arguments, strict=False))
    values: dict[str, float] = {}
    by_position = True
    for position, part in enumerate(call[2].lower().split(",")):
        argument = _ARGUMENT.fullmatch(part)
        if not argument:
            raise PriorError(f"{part.strip()!r} in the prior {text!r} is not a number; write {usage}")
        by_position = by_position and not argument[1]
        if by_position and position < len(kind.arguments):
            key = kind.arguments[position]
        else:
            key = aliases.get(argument[1], argument[1])
        if key in values or key not in (*kind.arguments, "lower", "upper"):
            raise PriorError(f"{part.strip()!r} does not belong in the prior {text!r}; write {usage}")
        values[key] = float(argument[2])
    missing = [key for key in kind.arguments if key not in values]
    if missing:
        raise PriorError(f"the prior {text!r} lacks its {missing[0]}; write {usage}")
    prior = named_prior(name, *(values.pop(key) for key in kind.arguments))
    return prior.within(values.get("lower", -np.inf), values.get("upper", np.inf))
