"""Two populations that both fail, in a fixed order."""

import contextlib
from collections.abc import Mapping

import numpy as np

from ...core import ops
from ...core.errors import LifetestError, PriorError
from ...core.types import Array, Params, Tensor
from ...likelihoods.data import LifeData
from ...likelihoods.family import Family, Parameter, Time, is_built_in
from ...likelihoods.registry import FamilyLike
from ..priors.prior import Prior, named_prior
from .base import Structure, structures_in
from .composite import as_part
from .guesses import Guess, failure_times, failures_alone, guesses
from .populations import Populations, log_spread
from .shifted import Shifted

EARLY, LATE = "early.", "late."
#: By default no part's log life has a smaller interquartile range: that of a Weibull with a shape of 40.
_NARROWEST = 0.04
_SPLITS = (0.5, 0.2, 0.8, 0.05, 0.95)
_SHAPES = 10 ** (np.arange(-120, 180) / 20)
_CONJUGATE = "gamma", "sqrt_inverse_gamma"
_HALVED = np.log(2)


class Mixture(Populations):
    r"""Each unit comes from an early population, with probability ``weight``, or else from a late one.

    .. math:: R(t) = w\, R_\text{early}(t) + (1 - w)\, R_\text{late}(t)

    Use it when probability paper shows two slopes joined by a flat stretch and causes were not recorded, as
    with a weak lot among sound units. The parts' parameters are named like ``"early.shape"``.

    The early part has the smaller ``scale``, or for exponentials the larger ``rate``. Two families with
    thresholds are ordered by those, and any others by their median lives.

    Parameters
    ----------
    early, late
        The two families. By default the late one is the same as the early.

    Examples
    --------
    >>> import lifetest as lt
    >>> data = lt.LifeData([10, 20, 30, 200, 250, 300, 350], count=[2, 4, 2, 1, 3, 3, 1])
    >>> best = lt.mle(data, lt.Mixture("weibull", "weibull"))
    >>> print(f"{best['weight']:.2f} {best['early.scale']:.1f} {best['late.scale']:.1f}")
    0.50 22.4 293.5
    """

    share = "weight"
    multimodal = unbounded = True

    def __init__(self, early: FamilyLike, late: FamilyLike | None = None) -> None:
        parts = {EARLY: as_part(early, "Mixture"), LATE: as_part(early if late is None else late, "Mixture")}
        if any(
            isinstance(one, Shifted) and one.unbounded
            for part in parts.values()
            for one in structures_in(part)
        ):
            raise LifetestError(
                "a Shifted part of a Mixture has a spike at every failure time, which no prior "
                "tames; for a threshold that both parts share, use Shifted(Mixture(...))"
            )
        self.name = f"mixture({parts[EARLY].name}, {parts[LATE].name})"
        self.assemble(parts, {"weight": Parameter(upper=1.0)}, first=True)

    @property
    def _ordered_by(self) -> list[tuple[str, float]]:
        """For each part, a parameter that is a power of its typical life, if both have one."""
        thresholds = [list(part.ceilings(1.0)) for part in self.parts.values()]
        if all(thresholds):
            return [(prefix + names[0], 1) for prefix, names in zip(self.parts, thresholds, strict=True)]
        found = []
        for prefix, part in self.parts.items():
            name = part.scale_parameter
            alone = len(part.parameters) == 1
            lifelike = name == "scale" or (alone and name == "rate") if is_built_in(part) else alone
            if isinstance(part, Structure) or not (name and lifelike and part.parameters[name].time_power):
                return []
            found.append((prefix + name, part.parameters[name].time_power))
        return found

    @property
    def constrained(self) -> tuple[str, ...]:
        return *super().constrained, by[1][0] if (by := self._ordered_by) else "weight"

    def constraint(self, name: str, params: Params, rows: LifeData) -> tuple[Tensor | None, Tensor | None]:
        if name != self.constrained[-1]:
            return super().constraint(name, params, rows)
        if name == "weight":  # an early part that comes late can have no weight
            return None, ops.where(self._early_first(params), 1.0, 0.0)
        (early, power), (_, late_power) = self._ordered_by
        limit = params[early] if power == late_power else params[early] ** (late_power / power)
        return (limit, None) if late_power > 0 else (None, limit)

    def in_order(self, params: Params) -> Tensor:
        return self._early_first(params) & super().in_order(params)

    def _early_first(self, params: Params) -> Tensor:
        if by := self._ordered_by:
            early, late = (params[name] ** (1 / power) for name, power in by)
            return early <= late
        if not ops.symbolic(*params.values()):
            with np.errstate(all="ignore"):
                return np.less_equal(*self.part_log_times(_HALVED, params))
        median = _symbolic_median(self.parts[EARLY], self.own(EARLY, params))
        return self.parts[LATE].cumulative_hazard(median, **self.own(LATE, params)) <= _HALVED

    def ceilings(self, first_failure: Time) -> dict[str, Time]:
        limits = [part.ceilings(first_failure) for part in self.parts.values()]
        return self.named(EARLY, limits[0]) if all(limits) else {}

    def log_inverse(self, level: Tensor, **params: Tensor) -> Tensor:
        with np.errstate(all="ignore"):
            times = self.part_log_times(level, params)
            return self.log_time_between(level, times.min(axis=0), times.max(axis=0), params)

    def inverse_cumulative_hazard(self, level: Tensor, **params: Tensor) -> Tensor:
        return np.exp(self.log_inverse(level, **params))

    def log_mean_life(self, **params: Tensor) -> Tensor:
        return self._mixed(self._log_shares(params), self.each("log_mean_life", params))

    def priors_for(self, data: LifeData) -> dict[str, Prior]:
        """Each part's own defaults, cut where it would be narrow enough to sit on one failure time."""
        failures = failures_alone(data)
        logs = np.log(failure_times(failures))
        narrowest = min(_NARROWEST, float(np.ptp(logs)) / 20 or _NARROWEST)
        priors = {"weight": named_prior("beta", 1, 1)}
        for prefix, rows in ((EARLY, failures), (LATE, data if data.failures else failures)):
            priors |= self.part_priors(prefix, rows)
        # A conjugate prior stands for some time on test, which must be little even for the earliest units.
        if conjugate := [
            name for name in self.names[EARLY].values() if name in priors and priors[name].name in _CONJUGATE
        ]:
            tenth = np.quantile(logs, 0.1, weights=failures.count, method="inverted_cdf")
            weaker = self.part_priors(EARLY, failures.take(logs <= tenth))
            priors |= {name: weaker[name] for name in conjugate}
        for name, spreads in self._spreads().items():
            narrow, wide = _SHAPES[spreads < narrowest], _SHAPES[spreads >= narrowest]
            if len(narrow) and len(wide) and not priors[name].depends_on:
                rising = narrow[0] > wide[0]
                edge = float(f"{narrow[0 if rising else -1]:.2g}")
                with contextlib.suppress(PriorError):  # a family's own default may lie wholly beyond
                    priors[name] = priors[name].within(*((0.0, edge) if rising else (edge, np.inf)))
        return priors

    def _spreads(self) -> dict[str, Array]:
        """For each shape, its part's spread of log life over a wide range of its values."""
        found = {}
        for prefix, part in self.parts.items():
            for name, parameter in () if isinstance(part, Structure) else part.parameters.items():
                if parameter == Parameter() and name != part.scale_parameter:
                    with np.errstate(all="ignore"):
                        values = dict.fromkeys(part.parameters, np.ones(())) | {name: _SHAPES}
                        found[prefix + name] = log_spread(part, values)
        return found

    def open_to_spike(self, priors: Mapping[str, Prior], tied: float) -> list[str]:
        """The shapes whose priors fall more slowly than the likelihood rises, on so many tied failures."""
        with np.errstate(all="ignore"):
            gains = {
                name: (tied - 1) * np.log(_NARROWEST / spreads)
                + priors[name].logpdf(_SHAPES)
                + np.log(_SHAPES)
                for name, spreads in self._spreads().items()
            }
        return [name for name, gain in gains.items() if gain.max(initial=0, where=gain < np.inf) > 5]

    def spurious(self, params: Params, units: float) -> bool:
        """Whether one part is far narrower than so few units could show: a chance cluster of failures."""
        with np.errstate(all="ignore"):
            spreads = [float(log_spread(part, self.own(key, params))) for key, part in self.parts.items()]
        held = units * (params["weight"] if spreads[0] < spreads[1] else 1 - params["weight"])
        ratio = max(spreads) / max(min(spreads), 1e-300)
        return bool(np.isfinite(ratio) and ratio > (5 * held if held > 2.5 else 3))

    def guesses(self, rows: LifeData) -> list[Guess]:
        """The failures cut in two at several times, and a narrow part amid a wide one."""
        rows = rows.keeping().merged
        times, failed = failure_times(rows), rows.failed
        order = np.flatnonzero(failed)[np.argsort(times[failed], kind="stable")]
        ranks = np.full(len(rows), np.inf)
        ranks[order] = (rows.count[order].cumsum() - rows.count[order] / 2) / max(
            rows.count[order].sum(), 1e-9
        )
        gaps = np.diff(np.log(times[order] + 1e-300))
        cuts = [*ranks[order[np.argsort(-gaps)[:2]]], *_SPLITS, 1.0]
        groups = [ranks <= cut for cut in cuts]
        found: list[Guess] = []
        for group in {group.tobytes(): group for group in groups}.values():
            if times[group].any() and times[~group].any():
                found += self._guesses_from(rows, group, ~group)
        for start in (0.05, 0.3, 0.5, 0.7):
            if times[group := (ranks > start) & (ranks <= start + 0.3)].any():
                found += self._guesses_from(rows, group, ~group | (np.arange(len(rows)) % 3 == 0))
        return found or [self._same_guess(rows)]

    def _guesses_from(self, rows: LifeData, group: Array, rest: Array) -> list[Guess]:
        """With the group as either part, where that leaves the parts in order."""
        found, share = [], float(rows.count[group].sum() / rows.count.sum())
        fits: dict[tuple[int, int], Guess] = {}
        for turn in (0, 1):
            guess = {"weight": 1 - share if turn else share}
            for place, (prefix, part) in enumerate(self.parts.items()):
                key = id(part), place ^ turn
                fits[key] = fits.get(key) or guesses(part, rows.take(rest if key[1] else group))[0]
                guess |= self.named(prefix, fits[key])
            if self.in_order({name: np.array(value) for name, value in guess.items()}):
                found.append(guess)
        return found

    def _same_guess(self, rows: LifeData) -> Guess:
        """Too few times to cut: the same fit for both, a little apart."""
        guess = {"weight": 0.5}
        for (prefix, part), stretch in zip(self.parts.items(), (0.8, 1.25), strict=True):
            own = guesses(part, rows)[0]
            powers = {name: one.time_power for name, one in part.parameters.items()}
            guess |= self.named(prefix, {name: own[name] * stretch ** powers[name] for name in own})
        return guess


def _symbolic_median(family: Family, params: Params) -> Tensor:
    """By ever finer grids, for a comparison that needs no gradient."""
    low: Tensor = -80.0
    for width in 160 / 16.0 ** np.arange(1, 7):
        levels = family.cumulative_hazard(ops.exp(low + width * np.arange(1, 16)), **params)
        low = low + width * (levels < _HALVED).sum()
    return ops.exp(low)
