"""DIC, WAIC and leave-one-out scores. The unit is what is left out; a row's term is weighted by its count."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property, partial

import numpy as np
from scipy import special

from ..core.errors import LifetestError, plural, silenced
from ..core.jobs import progress_of
from ..core.numerics.pareto import pareto_shapes
from ..core.types import Array, Params
from ..inference import arviz_versions, importance
from ..inference.importance import ImportancePosterior
from ..inference.solution import Solution
from ..likelihoods.data import LifeData
from ..likelihoods.likelihood import relevant_rows
from ..models.posterior import IntegratedPosterior
from ..models.specification import Specification
from ..models.structures.base import Structure
from .estimates.quantities import OwnParameter
from .estimates.quantity_distribution import distribution_of
from .unit_scores import Averages, Points, log_likelihoods, over_nodes, over_points

_MOST_REFITS = 20
_FEWEST_POINTS = 400  # effective ones, for a left-out term with an error under 0.05


@dataclass(frozen=True)
class Dic:
    """The deviance information criterion: ``mean_deviance`` plus ``p``, the effective parameters.

    Examples
    --------
    >>> import lifetest as lt
    >>> fit = lt.fit(lt.LifeData([5, 8, 21, 40], [1, 1, 1, 0]), "exponential", {"rate": "gamma(2, 20)"})
    >>> fit.dic()
    DIC 26.72 with 0.62 effective parameters (lower is better)
    """

    mean_deviance: float
    p: float
    warnings: tuple[str, ...] = ()

    def __float__(self) -> float:
        return self.mean_deviance + self.p

    def __repr__(self) -> str:
        return f"DIC {float(self):.2f} with {self.p:.2f} effective parameters (lower is better)"


@dataclass(frozen=True, eq=False)
class Elpd:
    """The expected log predictive density, summed over units.

    Attributes
    ----------
    kind, p
        "loo" or "waic", and the effective number of parameters.
    pointwise, counts
        One unit's term for each distinct row, and the units in that row. The rows are those of
        ``data.merged``, without any covariates or causes that the model ignores.

    Examples
    --------
    >>> import lifetest as lt
    >>> fit = lt.fit(lt.LifeData([5, 8, 21, 40], [1, 1, 1, 0]), "exponential", {"rate": "gamma(2, 20)"})
    >>> fit.loo().pointwise.round(2).tolist()
    [-3.38, -3.51, -4.17, -2.77]
    """

    kind: str
    p: float
    pointwise: Array = field(repr=False)
    counts: Array = field(repr=False)
    _shapes: Callable[[], Array] | None = field(default=None, repr=False)
    warnings: tuple[str, ...] = ()

    @cached_property
    def pareto_k(self) -> Array | None:
        """For LOO, each row's Pareto k on the fit's draws: above 0.7, the unit sways the fit strongly."""
        return self._shapes() if self._shapes else None

    @property
    def elpd(self) -> float:
        """The sum over units. Higher is better."""
        return float(self.counts @ self.pointwise)

    @property
    def se(self) -> float:
        """The standard error of that sum, from the spread of the units' terms."""
        return standard_error(self.pointwise, self.counts) * arviz_versions.error_factor(self.counts.sum())

    def __repr__(self) -> str:
        return (
            f"{self.kind.upper()} elpd {self.elpd:.2f} (standard error {self.se:.2f}) over "
            f"{plural(self.counts.sum(), 'unit')}, with {self.p:.2f} effective parameters (higher is better)"
        )


def standard_error(terms: Array, counts: Array) -> float:
    with np.errstate(invalid="ignore"):
        return float(np.sqrt(counts @ (terms - counts @ terms / counts.sum()) ** 2))


def _plug_in(solution: Solution) -> Params:
    """The posterior means. A scale whose prior lies on a quantile may have none worth the name, so it is
    found from the geometric mean of that quantile."""
    specification = solution.specification
    means: Params = {}
    params, weights = solution.posterior.cloud
    for name in (specification.names[place] for place in specification.order):
        prior = specification.priors[name]
        if prior.depends_on and prior.support[0] == 0:
            with np.errstate(all="ignore"):
                logs = np.log(prior.to_base(params[name], params))
            kept = np.isfinite(logs)
            means[name] = prior.from_base(np.exp(np.average(logs[kept], weights=weights[kept])), means)
        else:
            means[name] = distribution_of(solution, OwnParameter(solution.family, name)).mean()[0]
    return means


def dic(solution: Solution) -> Dic:
    specification = solution.specification
    means = _plug_in(solution)
    at_means = -2 * float(specification.log_likelihood(means))

    def excess(params: dict[str, Array], index: Array) -> Array:
        return np.minimum(-2 * specification.log_likelihood(params) - at_means, 1e6)

    if not np.isfinite(np.hstack([at_means, *means.values()])).all():
        return Dic(np.nan, np.nan, ("DIC is not defined: a parameter has no posterior mean to plug in",))
    p = float(solution.posterior.expect(excess, 1, floor=1e3 + 1e-4 * abs(at_means))[0])
    message = (
        f"DIC is unreliable: its effective number of parameters is {p:.2f}, "
        "as the posterior is far from normal"
    )
    return Dic(at_means + p, p, (message,) if p < 0 else ())


def _draws(solution: Solution) -> Points:
    size = len(next(iter(solution.draws.values())))
    return Points(solution.draws, np.full(size, 1 / size))


def waic(solution: Solution) -> Elpd:
    counts = solution.specification.rows.count
    with progress_of("scoring units"):
        fitted, _, penalty = over_points(solution, _draws(solution))[0]
    messages = []
    if shaky := counts[~(penalty <= 0.4)].sum():
        messages.append(
            f"WAIC is unreliable: {plural(shaky, 'unit')} with a large influence on the fit. Use LOO"
        )
    if _limiting_rows(solution):
        messages.append("WAIC flatters this model: the first failure sets the location's limit. Use LOO")
    return Elpd("waic", float(counts @ penalty), fitted - penalty, counts, None, tuple(messages))


def support_row(solution: Solution) -> int | None:
    """The row of a lone first failure that limits a parameter: leaving it out widens its range."""
    specification, rows = solution.specification, solution.specification.rows
    first = np.flatnonzero(rows.upper == specification.first_failure)
    binding = any(
        limit < specification.priors[name].support[1] for name, limit in specification.ceilings.items()
    )
    return int(first[0]) if binding and rows.count[first].sum() == 1 else None


def _limiting_rows(solution: Solution) -> list[int]:
    """Every row whose unit limits a parameter, also where the limit depends on other parameters."""
    specification, family, rows = solution.specification, solution.family, solution.specification.rows
    if not (specification.constrained and isinstance(family, Structure)):
        return [] if (first := support_row(solution)) is None else [first]
    params = {name: values[:: len(values) // 200 + 1] for name, values in solution.posterior.cloud[0].items()}

    def limits(data: LifeData) -> list[Array]:
        ends = (end for name in specification.constrained for end in family.constraint(name, params, data))
        return [end for end in ends if end is not None]

    def among(suspects: Array) -> list[int]:
        wider = limits(_without(rows, suspects))
        if len(wider) == len(usual) and all(map(np.array_equal, usual, wider)):
            return []
        middle = len(suspects) // 2
        return among(suspects[:middle]) + among(suspects[middle:]) if middle else suspects.tolist()

    usual, failed = limits(rows), np.flatnonzero(rows.failed)
    failed = failed[np.argsort(rows.upper[failed], kind="stable")]
    firsts = failed[np.unique(rows.groups[failed], return_index=True)[1]]
    return among(firsts[rows.count[firsts] == 1]) if rows.units > 1 else firsts.tolist()


def loo(solution: Solution) -> Elpd:
    """Each unit's term is -log E(1 / L). Where the posterior's own points cannot give it, a refit does."""
    counts, (fitted, terms, unsure) = solution.specification.rows.count, _left_out(solution)
    message = (
        f"LOO is unreliable: {plural(counts @ (unsure > 0), 'unit')} with too much influence on the fit "
        "to be left out by reweighting (see pareto_k)"
    )
    p = float(counts @ (fitted - terms))
    return Elpd("loo", p, terms, counts, partial(_pareto_k, solution), (message,) if unsure.any() else ())


def _left_out(solution: Solution) -> Array:
    """By row: a unit's log probability with it in the fit, without it, and 1 where that is unreliable."""
    if solution.factors:  # independent causes each add their own term
        factors = solution.factors.values()
        return np.sum(
            [_left_out(one)[:, relevant_rows(one.family, one.data).merged_rows] for one in factors], axis=0
        )
    posterior = solution.posterior
    with progress_of("leaving units out") as meter:
        if isinstance(posterior, IntegratedPosterior):
            found, resolved = over_nodes(solution, posterior)
            rough = unreliable = np.flatnonzero(~resolved)
        elif isinstance(posterior, ImportancePosterior):
            found, rough, unreliable = _reweighted(solution, Points(posterior.draws, posterior.weights))
        else:
            found, unreliable = _smoothed(solution)
            rough = unreliable
        terms, limiting = found.left_out, _limiting_rows(solution)
        worst = rough[np.argsort(terms[rough] - found.fitted[rough], kind="stable")].tolist()
        refits = list(dict.fromkeys([*limiting, *worst]))[: _MOST_REFITS + bool(limiting)]
        meter.total, left = len(refits), {*limiting, *unreliable.tolist()}
        for row in refits:
            if (term := _refitted(solution, row)) is not None:
                terms[row] = term
                left.discard(row)
            meter.advance()
    return np.array([found.fitted, terms, np.isin(np.arange(len(terms)), list(left))])


def _reweighted(solution: Solution, points: Points) -> tuple[Averages, Array, Array]:
    """From the importance route's points; and the rows that a refit would improve, and that need it."""
    found, slight = over_points(solution, points)
    rough, unreliable, before = np.zeros_like(slight), np.zeros_like(slight), 1 / (points.weights**2).sum()
    for rows, values in log_likelihoods(
        solution, points.params, np.flatnonzero(~slight & ~(found.variance < 0.05))
    ):
        weights = special.softmax(np.log(points.weights) - np.maximum(values, -1e300), axis=1)
        after = 1 / (weights**2).sum(axis=1)
        # A heavy tail that the weights have hardly begun to climb does no harm.
        heavy = (after < before / 4) & ~(pareto_shapes(weights) < importance.MAX_PARETO_K)
        unreliable[rows], rough[rows] = heavy | (after < 30), heavy | (after < _FEWEST_POINTS)
    return found, np.flatnonzero(rough), np.flatnonzero(unreliable)


def _efficiency(solution: Solution) -> float:
    chains = list(solution.chains.values())
    if solution.method != "nuts" or len(chains[0]) == 1:
        return 1.0
    return float(np.mean([arviz_versions.ess(draws, "mean") / draws.size for draws in chains]))


def _smoothed(solution: Solution) -> tuple[Averages, Array]:
    """By ArviZ's Pareto smoothing, for the rows whose weights it can change; and those where it fails."""
    points, efficiency = _draws(solution), _efficiency(solution)
    found, shapes = over_points(solution, points)[0], np.zeros(len(solution.specification.rows))
    # Smoothing moves a term by a small share of its variance, which is nothing for one unit among many.
    heavy = np.flatnonzero(~(found.variance < (2e-3 if len(shapes) > 200 else 0)))
    for rows, values in log_likelihoods(solution, points.params, heavy):
        weights, shapes[rows] = arviz_versions.smoothed_weights(values, efficiency)
        found.left_out[rows] = special.logsumexp(weights + values, axis=1) - special.logsumexp(
            weights, axis=1
        )
    return found, np.flatnonzero(~(shapes <= min(0.7, 1 - 1 / np.log10(len(points.weights)))))


def _pareto_k(solution: Solution) -> Array:
    rows, efficiency = np.arange(len(solution.specification.rows)), _efficiency(solution)
    blocks = log_likelihoods(solution, solution.draws, rows)
    with np.errstate(all="ignore"), progress_of("measuring tails"):
        shapes = [
            pareto_shapes(np.exp(one.min(axis=1, keepdims=True) - one), efficiency) for _, one in blocks
        ]
    return np.nan_to_num(np.concatenate(shapes), nan=np.inf, posinf=np.inf, neginf=0.0)


def _without(rows: LifeData, places: Array | int) -> LifeData:
    """The rows, less one unit from each of these."""
    count = rows.count - np.isin(np.arange(len(rows)), places)
    return rows.annotated(count=count, scheme=None).take(count > 0)


def _refitted(solution: Solution, row: int) -> float | None:
    """The log of the evidence over that without one unit, under the same priors; None if that is unsure."""
    whole = solution.specification
    if len(solution.space.names) > importance.MAX_PARAMETERS:
        return None
    with silenced() as messages:
        try:
            term = solution.log_evidence
            if whole.rows.units > 1:
                # No draws are wanted, and saying that they are stored keeps NUTS from taking over.
                term -= Solution(
                    whole.on_rows(_without(whole.rows, row)), _evidence_route(whole), stored=({}, {})
                ).log_evidence
        except LifetestError:
            return None
    return None if messages else term


def _evidence_route(specification: Specification) -> str:
    return "auto" if len(specification.names) <= 2 else "importance"
