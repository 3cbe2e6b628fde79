"""Maximum likelihood, with boundaries and missing maxima reported."""

import itertools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..core.errors import LifetestError, NoMaximumError, warn
from ..core.numerics.optimize import Mode, find_mode, grid
from ..core.transforms import Transform
from ..core.types import Array, Params
from ..likelihoods.condense import condensed
from ..likelihoods.data import LifeData
from ..likelihoods.family import Family
from ..likelihoods.likelihood import Likelihood, check_support
from ..models.structures.base import Structure, batch_effects, pieces, starting_values
from ..models.structures.causes import CompetingRisks
from ..models.structures.composite import is_composite
from ..models.structures.guesses import Guess, guesses
from ..models.structures.mixture import Mixture
from ..models.structures.shifted import Shifted
from ..models.structures.stresses.accelerated import design_of
from ..models.structures.stresses.extrapolation import unidentified
from .batches import ROUNDING, RULES, MarginalLikelihood, separable_effects

_ADVICE = "lifetest.fit still works, but its prior will decide the answer"


class Maximum(NamedTuple):
    params: dict[str, float]
    log_likelihood: float
    boundary: tuple[str, ...]
    #: Each batch's mean effect, given the maximum.
    effects: dict[str, float]


def find_maximum(data: LifeData, family: Family, condense: bool = False) -> Maximum:
    """With batches, the maximum of the likelihood with their effects integrated out.

    ``condense`` trades the last digits for speed on many rows.
    """
    check_support(family, data)
    if isinstance(family, CompetingRisks) and family.separates(data):
        return _by_cause(data, family, condense)
    search = _Search(family, data, condense)
    missing = f"no maximum-likelihood estimate exists for {family.name}"
    if not data.failures:
        raise NoMaximumError(f"{missing}: no unit failed; {_ADVICE}")
    rows, design = search.rows, design_of(family)
    seen = np.unique([0.0, *rows.lower, *rows.entry, *rows.upper[rows.failed]])
    if not (rows.lower == rows.upper).any() and design is None and len(seen) <= len(search.names):
        raise NoMaximumError(f"{missing}: there are fewer inspection times than parameters; {_ADVICE}")
    loose, cause, unbounded = unidentified(design) if design else ([], "", False)
    vague = f"the failures do not identify {' or '.join(loose)}, since {cause}"
    if unbounded:
        raise NoMaximumError(f"{missing}: {vague}; {_ADVICE}")
    best, highest = None, -np.inf
    edges, starts = search.edges, search.guesses or [{}]
    if len(starts) > 2 and (len(edges) > 1 or len(rows) > 1000):  # too dear to follow every guess in full
        starts = _Search(family, data, condense=True).best_ends(2)
    for face in (face for size in range(len(edges), -1, -1) for face in itertools.combinations(edges, size)):
        if len(face) < len(search.names):
            for guess in starts:
                mode, params = search.maximise({name: edges[name] for name in face}, guess)
                highest = max(highest, mode.height)
                higher = best is None or mode.height > best.log_likelihood + 1e-9 + search.noise(mode)
                if mode.found and higher and search.is_regular(params):
                    best = Maximum(params, mode.height, face, {})
    if search.spike:
        if best is None:
            raise NoMaximumError(
                f"{missing}: {search.spike}, and it has no regular peak; lifetest.fit still works"
            )
        highest = -np.inf
    if best is None or highest > best.log_likelihood + 1e-6 + 1e3 * search.rounding * abs(highest):
        flat = "the likelihood keeps rising, or is flat, as far as floating point reaches"
        raise NoMaximumError(f"{missing}: {vague if loose else flat}; {_ADVICE}")
    if loose:
        warn(f"{vague}; only the survivors bound the maximum")
    return best._replace(effects=search.effects_at(best.params))


def _by_cause(data: LifeData, family: CompetingRisks, condense: bool) -> Maximum:
    params: dict[str, float] = {}
    effects: dict[str, float] = {}
    boundary, total = [], 0.0
    for prefix, part in family.parts.items():
        try:
            found = find_maximum(family.rows_of(prefix, data), part, condense)
        except NoMaximumError as error:
            raise NoMaximumError(f"for the cause {prefix[:-1]!r}, {error}") from None
        params |= family.named(prefix, found.params)
        effects |= family.named(prefix, found.effects)
        boundary += [prefix + name for name in found.boundary]
        total += found.log_likelihood
    return Maximum(params, total, tuple(boundary), effects)


class _Search:
    def __init__(self, family: Family, data: LifeData, condense: bool) -> None:
        self.family, self.end = family, max(data.end, 1e-60)
        self.likelihood: Callable[[Params], Array]
        self.likelihood = whole = Likelihood.of(family, data)
        self.rows, self.names, self.rounding = whole.rows, list(family.parameters), 1e-15
        if effects := separable_effects(family):
            self.likelihood = MarginalLikelihood(condensed(whole, family, 64), effects, RULES[-1])
            self.names, self.rounding = [name for name in self.names if name not in effects.names], ROUNDING
        elif condense and family.smooth and whole.size > 1000 and not batch_effects(family):
            self.likelihood = condensed(whole, family, 16)
        elif batch_effects(family):
            raise LifetestError(f"mle cannot integrate out the batches of {family!r}; use lifetest.fit")
        self.ceilings = family.ceilings(float(self.rows.upper.min()))
        self.constrained = family.constrained if isinstance(family, Structure) else ()
        self.starts = starting_values(family, self.rows)
        parameters = {name: family.parameters[name] for name in self.names}
        #: The boundaries on which a maximum may lie. None stands for a limit that the others set.
        self.edges: dict[str, float | None] = {
            name: 0.0 for name, one in parameters.items() if one.may_vanish
        }
        self.edges |= {name: one.upper for name, one in parameters.items() if one.upper < np.inf}
        self.edges |= self.ceilings | dict.fromkeys(self.constrained)
        self.guesses = guesses(family, self.rows) if is_composite(family) and data.failures else []
        #: Where the likelihood is unbounded, if it is. Only a regular local maximum is then sought.
        self.spike, self.pieces = "", list(pieces(family, self.rows))
        for structure, names, rows in self.pieces:
            if isinstance(structure, Mixture):
                if any(part.ceilings(1.0) for part in structure.parts.values()):
                    raise NoMaximumError(
                        "a mixture whose parts have thresholds has a spike at every failure time, so no "
                        "maximum-likelihood estimate; lifetest.fit still works"
                    )
                self.spike = (
                    "the likelihood is highest where the parts coincide, or one sits on a single time"
                )
                for name in ("weight", structure.constrained[-1]):
                    self.edges.pop(names[name], None)
            elif isinstance(structure, Shifted) and structure.unbounded:
                self.edges.pop(names["location"], None)
                if (rows.lower == rows.upper).any():
                    self.spike = "the likelihood keeps rising as the location nears the first failure"

    def best_ends(self, most: int) -> list[Guess]:
        """The highest places to which the guesses lead, with no parameter held."""
        found = (self.maximise({}, guess) for guess in self.guesses)
        ends = {
            round(mode.height, 2): end
            for mode, end in found
            if mode.height > -np.inf and self.is_regular(end)
        }
        return [ends[height] for height in sorted(ends)[-most:]]

    def is_regular(self, params: dict[str, float]) -> bool:
        mixtures = ((one.structure, one) for one in self.pieces if isinstance(one.structure, Mixture))
        return not any(mixture.spurious(one.own(params), one.rows.units) for mixture, one in mixtures)

    def noise(self, mode: Mode) -> float:
        return self.rounding * abs(mode.height)

    def effects_at(self, params: dict[str, float]) -> dict[str, float]:
        if not isinstance(self.likelihood, MarginalLikelihood):
            return {}
        effects = self.likelihood.integrated({name: np.array(value) for name, value in params.items()})[1]
        return dict(zip(self.likelihood.effects.names, effects.tolist(), strict=True))

    def _transform(self, name: str) -> tuple[Transform, Array]:
        """A parameter's transform, and the free values to start from."""
        parameter = self.family.parameters[name]
        size, upper = self.end**parameter.time_power, self.ceilings.get(name, parameter.upper)
        transform = Transform.spanning(0.0 if parameter.positive else -np.inf, upper, 0.0, size)
        if name in self.constrained:
            return transform, np.append(np.log(size) * np.array([-1, 1]), [-2.0, 0.0, 2.0])
        if name in self.starts:
            return transform, transform.free(np.array(self.starts[name]))
        offset = {"above": np.log(size), "below": -np.log(size)}.get(transform.form, 0.0)
        return transform, offset + np.array([-2.0, 0.0, 2.0])

    def _free(self, name: str, transform: Transform, usual: Array, guess: Guess) -> Array:
        if not guess:
            return usual
        if name in self.constrained:
            assert isinstance(self.family, Structure)
            values = {key: np.array(value) for key, value in guess.items()}
            transform = transform.within(*self.family.constraint(name, values, self.rows))
        free = transform.free(np.array([guess[name]]))
        return free if abs(free[0]) < 600 else usual

    def maximise(self, fixed: dict[str, float | None], guess: Guess) -> tuple[Mode, dict[str, float]]:
        """The maximum with some parameters held on their boundary, from a guess or else from a grid."""
        moving = {name: self._transform(name) for name in self.names if name not in fixed}

        def to_params(free: Array) -> Params:
            coordinates = dict(zip(moving, free, strict=True))
            values: Params = {name: np.array(value) for name, value in fixed.items() if value is not None}
            values |= {
                name: moving[name][0].value(x)
                for name, x in coordinates.items()
                if name not in self.constrained
            }
            for name in self.constrained:
                assert isinstance(self.family, Structure)
                lower, upper = self.family.constraint(name, values, self.rows)
                if name in moving:
                    values[name] = moving[name][0].within(lower, upper).value(coordinates[name])
                elif lower is None and upper is None:
                    values[name] = np.array(np.nan)
                else:  # just inside, where rounding cannot cross it
                    edge, inward = (lower, 1) if upper is None else (upper, -1)
                    values[name] = np.asarray(edge) * (1 + inward * 1e-13 * np.sign(np.asarray(edge)))
            return {name: values[name] for name in self.names}

        def log_likelihood(free: Array) -> Array:
            return self.likelihood(to_params(free))

        with np.errstate(all="ignore"):
            choices = [self._free(name, *moving[name], guess) for name in moving]
            mode = find_mode(log_likelihood, grid(choices, 4000), rounding=self.rounding)
            kinked = self.rows.has_intervals or bool(self.constrained and not self.spike)
            if not (mode.found or self.family.smooth) and kinked and mode.height > -np.inf:
                mode = _maximise_at_kink(log_likelihood, mode)
            if (
                not mode.found
            ):  # at a huge shape the terms cancel, and rounding is coarser than their sum shows
                again = find_mode(log_likelihood, mode.centre[:, None], rounding=1e-8)
                mode = again if again.found else mode
            return mode, {name: float(value) for name, value in to_params(mode.centre).items()}


def _maximise_at_kink(log_likelihood: Callable[[Array], Array], start: Mode) -> Mode:
    """A maximum at a kink, where Newton's method cannot settle."""
    from scipy.optimize import minimize

    options = {"xatol": 1e-10, "fatol": 1e-12, "maxiter": 4000, "maxfev": 4000}
    found = minimize(lambda x: -float(log_likelihood(x)), start.centre, method="Nelder-Mead", options=options)
    around = found.x[:, None] + 0.05 * grid([np.array([-1.0, 0, 1])] * len(found.x))
    isolated = (log_likelihood(around) > -found.fun - 1e-9).sum() == 1
    return Mode(found.x, start.axes, -found.fun, bool(found.success and isolated))
