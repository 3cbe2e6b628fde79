"""Competing causes: a unit fails by whichever comes first, so hazards add."""

import copy
import functools
import itertools
from collections.abc import Callable, Collection, Mapping
from typing import Any, Self

import numpy as np

from ...core import ops
from ...core.errors import DataError, LifetestError, unknown
from ...core.types import Array, Numbers, Params, Record, Tensor
from ...likelihoods import conditions
from ...likelihoods.data import LifeData
from ...likelihoods.family import Family, Parameter
from ...likelihoods.registry import FamilyLike
from ..priors.prior import Prior
from .base import priors_for, structures_in
from .composite import Composite, as_part, spelling
from .guesses import Guess, guesses
from .incidence import chances_between

MAX_CAUSES = 50
#: A log hazard of zero that leaves gradients finite. PyTensor 2 would warn of overflow in a plain float.
_NEVER = np.array(-1e300)


class CompetingRisks(Composite):
    r"""Several causes of failure, each with a life of its own. The first to come ends the unit's life.

    .. math:: h(t) = \sum_j h_j(t), \qquad R(t) = \prod_j R_j(t), \qquad f(t, j) = h_j(t)\, R(t)

    Use it when each failure's cause was recorded, or most were. A parameter is named by its cause, as in
    ``"seal.shape"``. Under a formula each cause has its own coefficients.

    Parameters
    ----------
    families
        One family for all the causes in the data, or a dict with a family for each cause.
    shared
        Parameters that the causes have in common, such as ``["shape"]``. They keep their plain names.

    Examples
    --------
    >>> import lifetest as lt
    >>> causes = ["seal", "seal", "motor", "seal", "motor", None]
    >>> data = lt.LifeData([45, 130, 610, 700, 880, 1000], [1, 1, 1, 1, 1, 0], cause=causes)
    >>> best = lt.mle(data, lt.CompetingRisks("exponential"))
    >>> print(f"{best.incidence('seal', float('inf')):.2f}")
    0.60
    """

    needs_causes = True
    #: What `for_rows` settles: for each cause, the rows that it could have ended. None stands for all.
    _possible: Array | None = None

    def __init__(
        self, families: FamilyLike | Mapping[Any, FamilyLike], shared: str | Collection[str] = ()
    ) -> None:
        self.shared = (shared,) if isinstance(shared, str) else tuple(shared)
        #: The family of every cause, until the data say which causes there are.
        self._every: Family | None = None
        parts = {}
        if isinstance(families, Mapping):
            names = [conditions.label(name) for name in families]
            if not names or None in names or len(set(names)) < len(names):
                raise LifetestError(
                    f"the causes need distinct names, such as 'seal', not {list(families)!r:.80}"
                )
            chosen = (as_part(family, "CompetingRisks") for family in families.values())
            parts = {f"{name}.": part for name, part in zip(names, chosen, strict=True)}
        else:
            self._every = as_part(families, "CompetingRisks")
        self.assemble(parts, {})

    def assemble(self, parts: dict[str, Family], added: Mapping[str, Parameter], first: bool = False) -> None:
        if len(parts) > MAX_CAUSES:
            raise LifetestError(
                f"there may be {MAX_CAUSES} causes at most, not {len(parts):,}; group the rare ones"
            )
        super().assemble(parts, added)
        families = list(parts.values() or filter(None, [self._every]))
        kinds = list(dict.fromkeys(family.name for family in families))
        self.name = f"competing_risks({', '.join(kinds)})"
        for name, family in itertools.product(self.shared, families):
            if name not in family.parameters:
                raise LifetestError(unknown(f"{family.name} parameter to share,", name, family.parameters))
        if self.shared and len(kinds) > 1:
            raise LifetestError("causes can share a parameter only if they have the same family")
        names = [
            outer for own in self.names.values() for name, outer in own.items() if name not in self.shared
        ]
        if len(set(names)) < len(names):
            raise LifetestError("two causes' parameters share a name; rename the cause that has a dot")

    @property
    def causes(self) -> list[str]:
        """The names of the causes."""
        return [prefix[:-1] for prefix in self.parts]

    def prefix_of(self, cause: object) -> str:
        if (name := str(conditions.label(cause))) not in self.causes:
            raise LifetestError(unknown("cause", cause, self.causes))
        return f"{name}."

    def name_of(self, prefix: str, name: str) -> str:
        return name if name in self.shared else prefix + name

    def _with_causes(self, causes: Collection[str]) -> Self:
        assert self._every is not None
        return self.with_parts({f"{cause}.": self._every for cause in causes})

    def for_data(self, data: LifeData) -> Family:
        if not self.parts and not data.causes:
            raise DataError(
                "no failure has a cause. Give LifeData a cause for each failure, or name the "
                "causes: CompetingRisks({'seal': 'weibull', 'motor': 'weibull'})"
            )
        settled = self if self.parts else self._with_causes(data.causes)
        settled._require_known(data.causes)
        return settled

    def _require_known(self, causes: list[str]) -> None:
        if strange := [cause for cause in causes if f"{cause}." not in self.parts]:
            raise DataError(
                f"the data have the cause {strange[0]!r:.40}, which has been given no family; "
                f"the model's causes are {', '.join(self.causes):.200}"
            )

    def for_parameters(self, names: Collection[str]) -> Family:
        if self.parts or self._every is None:
            return super().for_parameters(names)
        endings = sorted((f".{name}" for name in self._every.parameters), key=len, reverse=True)
        causes = (
            name.removesuffix(next(filter(name.endswith, endings), "." + name.rpartition(".")[2]))
            for name in names
            if any(map(name.endswith, endings)) or ("." in name and "(" not in name and "[" not in name)
        )
        return self._with_causes(found).for_parameters(names) if (found := dict.fromkeys(causes)) else self

    def with_clock(self, accelerate: Callable[[Family], Family]) -> Family:
        return self.with_parts({prefix: accelerate(part) for prefix, part in self.parts.items()})

    def rows_of(self, prefix: str, rows: LifeData) -> LifeData:
        """Failures by any other cause, or by none that is known, become survivors."""
        own = np.zeros(len(rows), bool) if rows.cause is None else rows.cause == prefix[:-1]
        return rows.annotated(
            upper=np.where(own, rows.upper, np.inf),
            right_truncation=np.where(own, rows.right_truncation, np.inf),
            cause=None,
            scheme=None,
        )

    def _likely_rows(self, prefix: str, rows: LifeData) -> LifeData:
        """A cause's own rows; or all of them, if it is known to have ended none but may have."""
        own = self.rows_of(prefix, rows)
        return own if own.failures or not unknown_causes(rows).any() else rows.annotated(cause=None)

    def separates(self, rows: LifeData) -> bool:
        """Whether the likelihood is a product over the causes."""
        joint = rows.has_intervals or unknown_causes(rows).any() or np.isfinite(rows.right_truncation).any()
        return not (joint or self.shared)

    def for_rows(self, rows: LifeData) -> "CompetingRisks":
        self._require_known(rows.causes)
        met = copy.copy(self)
        if self.needs_covariates:
            met = self.with_parts({prefix: part.for_rows(rows) for prefix, part in self.parts.items()})
        met._possible = None
        if rows.cause is not None and (named := np.not_equal(rows.cause, np.array(None))).any():
            possible = np.array([(rows.cause == cause) | ~named for cause in self.causes])
            met._possible = possible[:, 0] if len(rows) == 1 else possible
        return met

    def log_hazard(self, time: Tensor, **params: Tensor) -> Tensor:
        terms = self.each("log_hazard", params, time)
        if self._possible is not None:
            known = (self._possible.sum(axis=0) == 1).all()
            pairs = zip(self._possible, terms, strict=True)
            terms = [ops.where(possible, term, 0.0 if known else _NEVER) for possible, term in pairs]
            if known:
                return sum(terms)
        if ops.symbolic(*terms):
            terms = [ops.maximum(term, _NEVER) for term in terms]
        total = functools.reduce(ops.logaddexp, terms)
        return ops.where(total > np.array(_NEVER / 2), total, -np.inf)

    def cumulative_hazard(self, time: Tensor, **params: Tensor) -> Tensor:
        return sum(self.each("cumulative_hazard", params, time))

    def hazard_between(self, start: Tensor, stop: Tensor, **params: Tensor) -> Tensor:
        return sum(self.each("hazard_between", params, start, stop))

    def log_fails_between(self, start: Tensor, stop: Tensor, **params: Tensor) -> Tensor:
        # By any cause this is exact. A named cause gets its share of that, which is an integral.
        total = super().log_fails_between(start, stop, **params)
        if self._possible is None or self._possible.all():
            return total
        layered = any(isinstance(one, Composite) for one in structures_in(self)[1:])
        chances = chances_between(self, start, stop, params, (1 / 16 if layered else 1 / 8, 0.0))
        named = sum(chance * possible for chance, possible in zip(chances, self._possible, strict=True))
        return total + ops.log(named + 1e-300) - ops.log(sum(chances) + 1e-200)

    def log_inverse(self, level: Tensor, **params: Tensor) -> Tensor:
        with np.errstate(all="ignore"):
            high = self.part_log_times(level, params).min(axis=0)
            if len(self.parts) == 1:
                return high
            low = self.part_log_times(level / len(self.parts), params).min(axis=0)
            return self.log_time_between(level, low, high, params)

    def inverse_cumulative_hazard(self, level: Tensor, **params: Tensor) -> Tensor:
        return np.exp(self.log_inverse(level, **params))

    def log_mean_life(self, **params: Tensor) -> Tensor:
        return (
            self.each("log_mean_life", params)[0] if len(self.parts) == 1 else super().log_mean_life(**params)
        )

    def draw_lifetimes(
        self, params: Params, rng: np.random.Generator, size: int | tuple[int, ...], entry: Numbers = 0.0
    ) -> Array:
        lives = (
            part.draw_lifetimes(self.own(key, params), rng, size, entry) for key, part in self.parts.items()
        )
        return functools.reduce(np.minimum, lives)

    def draw_causes(self, lifetimes: Array, params: Params, rng: np.random.Generator) -> Array:
        """Given its time, a failure's cause is drawn in proportion to the hazards."""
        with np.errstate(all="ignore"):
            terms = self.each("log_hazard", params, lifetimes.clip(1e-300, 1e300))
        scores = [np.nan_to_num(term, nan=-np.inf) + rng.gumbel(size=lifetimes.shape) for term in terms]
        return np.array(self.causes, object)[np.argmax(scores, axis=0)]

    def priors_for(self, data: LifeData) -> dict[str, Prior]:
        priors: dict[str, Prior] = {}
        for prefix in self.parts:
            priors |= self.part_priors(prefix, self._likely_rows(prefix, data))
        if self.shared:
            pooled = priors_for(next(iter(self.parts.values())), data.annotated(cause=None))
            if tied := [name for name in self.shared if not set(pooled[name].depends_on) <= set(self.shared)]:
                raise LifetestError(
                    f"the causes cannot share {tied[0]} alone: its default prior rests on the rest"
                )
            priors |= {name: pooled[name] for name in self.shared}
        return priors

    def guesses(self, rows: LifeData) -> list[Guess]:
        found = {
            prefix: guesses(part, self._likely_rows(prefix, rows)) for prefix, part in self.parts.items()
        }
        options = [[self.named(prefix, guess) for guess in own] for prefix, own in found.items()]
        if self._nameless(rows) > 1:  # nothing says which comes first, so each cause takes its turn at that
            for prefix, own in zip(self.parts, options, strict=True):
                failed = np.flatnonzero(rows.failed)
                for half in filter(len, np.array_split(failed[np.argsort(rows.upper[failed])], 2)):
                    upper = np.where(np.isin(np.arange(len(rows)), half), rows.upper, np.inf)
                    some = rows.annotated(
                        upper=upper, cause=None, right_truncation=np.full(len(rows), np.inf)
                    )
                    own.append(self.named(prefix, guesses(self.parts[prefix], some)[0]))
        combined = itertools.islice(itertools.product(*options), 27)
        return [{name: value for guess in choice for name, value in guess.items()} for choice in combined]

    def _nameless(self, rows: LifeData) -> int:
        return len(self.parts) - len(rows.causes) if unknown_causes(rows).any() else 0

    @property
    def constrained(self) -> tuple[str, ...]:
        """A cause's threshold lies before its own first failure, not the system's."""
        limited = (self.name_of(key, name) for key, part in self.parts.items() for name in part.ceilings(1.0))
        return tuple(dict.fromkeys([*super().constrained, *limited]))

    def constraint(self, name: str, params: Params, rows: LifeData) -> tuple[Tensor | None, Tensor | None]:
        prefix, inner = self.place_of(name)
        if inner not in self.parts[prefix].ceilings(1.0):
            return super().constraint(name, params, rows)
        first = (rows if inner in self.shared else self.rows_of(prefix, rows)).upper.min()
        return None, self.parts[prefix].ceilings(first)[inner] if first < np.inf else None

    def settings(self) -> Record:
        return {"shared": self.shared}

    @classmethod
    def rebuilt(cls, parts: dict[str, Family], settings: Record, data: LifeData) -> Family:
        return cls({prefix[:-1]: part for prefix, part in parts.items()}, **settings)

    def __repr__(self) -> str:
        named = ", ".join(f"{prefix[:-1]!r}: {spelling(part)}" for prefix, part in self.parts.items())
        families = spelling(self._every) if self._every and not self.parts else f"{{{named}}}"
        return f"CompetingRisks({families}{f', shared={list(self.shared)}' * bool(self.shared)})"


def unknown_causes(rows: LifeData) -> Array:
    """The rows of failures whose cause was not recorded."""
    nameless = True if rows.cause is None else np.equal(rows.cause, np.array(None))
    return rows.failed & nameless & (rows.count > 0)


def with_causes(family: Family) -> CompetingRisks:
    if not isinstance(family, CompetingRisks):
        raise LifetestError(
            f"the model {family.name} does not tell causes apart; fit CompetingRisks to data with causes"
        )
    return family
