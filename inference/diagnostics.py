"""Reasons to doubt a fit, in plain words."""

import numpy as np

from ..core.errors import plural
from ..core.transforms import Transform
from ..core.types import Array, Params
from ..models.priors.prior import Prior
from ..models.priors.space import log_prior_term
from ..models.structures.base import Structure
from ..models.structures.stresses.accelerated import design_of
from ..models.structures.stresses.extrapolation import temperature_warnings, unidentified
from . import arviz_versions
from .importance import ImportancePosterior
from .modes.peaks import masses, valley_depths
from .sampling.nuts import unvisited_share
from .solution import Solution

MAX_RHAT = 1.01
MIN_ESS = 400
MAX_QUADRATURE_ERROR = 1e-3
#: In posterior standard deviations. A user's own prior is meant to pull, and may go to three.
_MOST_DEFAULT_PULL = 1.25
_FEW_FAILED = 0.03
_UNSEEN_SPREAD = 1.5  # the sd of a log; that of a gamma variable of half a failure is 2.2


def diagnose(chains: Params) -> dict[str, dict[str, float]]:
    """R-hat and the effective sample sizes of each parameter."""
    return {
        name: {
            "ess_bulk": arviz_versions.ess(draws, "bulk"),
            "ess_tail": arviz_versions.ess(draws, "tail"),
            # With one chain, its halves are compared.
            "r_hat": arviz_versions.rhat(
                draws if len(draws) > 1 else draws[0, draws.size % 2 :].reshape(2, -1)
            ),
        }
        for name, draws in chains.items()
    }


def sampler_warnings(divergences: int, diagnostics: dict[str, dict[str, float]]) -> list[str]:
    messages, other = [], "quadrature" if len(diagnostics) <= 2 else "importance"
    if divergences:
        messages.append(
            f"NUTS had {plural(divergences, 'divergence')}: "
            "it could not explore part of the posterior, so the "
            f"results may be biased. Use method={other!r}, a higher target_accept or firmer priors"
        )
    for name, values in diagnostics.items():
        if not values["r_hat"] <= MAX_RHAT:
            messages.append(
                f"the chains disagree about {name} (R-hat {values['r_hat']:.3f}, above {MAX_RHAT}): "
                "they have not converged. Use more draws and tuning steps"
            )
        if not (ess := min(values["ess_bulk"], values["ess_tail"])) >= MIN_ESS:
            messages.append(
                f"the draws of {name} are worth only {ess:.0f} independent ones (ESS below {MIN_ESS}): "
                "its estimates are noisy. Use more draws"
            )
    return messages


def route_warnings(solution: Solution) -> list[str]:
    if solution.factors:
        return [message for factor in solution.factors.values() for message in route_warnings(factor)]
    return _peak_warnings(solution) + _accuracy_warnings(solution)


def _peak_warnings(solution: Solution) -> list[str]:
    if (
        solution.method == "exact"
        or len(solution.specification.names) > 2
        or len(modes := solution.modes) < 2
    ):
        return []
    shares, depths = masses(modes), valley_depths(solution.specification, modes)
    apart = [
        place
        for place in range(1, len(modes))
        if depths[place - 1] > 5 + modes[0].height - modes[place].height
    ]
    if (share := shares[apart].sum()) < 0.01:
        return []
    other = solution.specification.to_params(modes[max(apart, key=shares.__getitem__)].centre)
    place = ", ".join(f"{name} {value:.3g}" for name, value in other.items())
    advice = (
        "NUTS seldom crosses between them: use method 'auto'"
        if solution.method == "nuts"
        else "intervals may span the valley between"
    )
    return [
        f"the posterior has separate peaks: about {share:.0%} of it lies apart, as at {place}. "
        f"Check that the priors agree with the data; {advice}"
    ]


def _accuracy_warnings(solution: Solution) -> list[str]:
    posterior, error = solution.posterior, solution.error
    if isinstance(posterior, ImportancePosterior):
        return (
            [] if posterior.reliable else ["importance sampling could not resolve this posterior. Try 'nuts'"]
        )
    if solution.method == "nuts" and isinstance(solution.family, Structure) and len(solution.modes) > 1:
        missed = unvisited_share(solution.modes, solution.space.to_free(solution.draws))
        message = f"NUTS did not reach a further peak, which holds roughly {missed:.0%} of the posterior"
        return [f"{message}. Try 'importance', or priors that choose between the peaks"] * (missed > 0.02)
    if error is None or error <= MAX_QUADRATURE_ERROR:
        return []
    return [
        f"quadrature could not resolve this posterior: probabilities may be off by {error:.1g}. Try 'nuts'"
    ]


def design_warnings(solution: Solution) -> list[str]:
    if (design := design_of(solution.family)) is None:
        return []
    loose, cause, _ = unidentified(design)
    return temperature_warnings(design) + [f"the prior decides {' and '.join(loose)}, since {cause}"] * bool(
        loose
    )


def prior_warnings(solution: Solution) -> list[str]:
    specification, rows = solution.specification, solution.specification.rows
    names, family = list(specification.stated_priors), solution.family
    if not rows.failures:
        lasted = int(rows.count[(rows.lower == rows.end) & (rows.entry == 0)].sum())
        classical = (
            f". With no prior, the {plural(lasted, 'unit')} that lasted to {rows.end:g} show only a "
            f"reliability there of {0.1 ** (1 / max(lasted, 1)):.6g} or more, at 90% confidence"
        )
        return [
            f"no unit failed, so the prior decides {' and '.join(names)}, "
            f"and even lower limits depend on it{classical * bool(lasted)}"
        ]
    design = design_of(family)
    messages, decided = [], unidentified(design)[0] if design else []
    if rows.failed.sum() < len(names):
        decided = [name for name in names if name != family.scale_parameter]
        messages.append(
            f"the failures fall at only {plural(rows.failed.sum(), 'distinct time')}, too few for "
            f"{len(names)} parameters: the prior decides the {' and the '.join(decided)}"
        )
    params, weights = solution.posterior.cloud
    with np.errstate(all="ignore"):
        for (name, prior), transform in zip(
            specification.priors.items(), specification.transforms, strict=True
        ):
            if name not in names or name in specification.constrained:
                continue
            values, prior = prior.to_base(params[name], params), prior.base
            free = transform.free(values)
            offset = free - weights @ free
            spread = np.sqrt(weights @ offset**2)
            step = 0.01 * spread
            before, after = (
                log_prior_term(prior, transform, x, transform.value(x), prior.arguments)
                for x in (free - step, free + step)
            )
            slope = np.nan_to_num((after - before) / (2 * step), posinf=0, neginf=0)
            # A coordinate's covariance with the log posterior's slope is -1; this is the prior's part.
            share, pull = -weights @ (offset * slope), abs(weights @ slope) * spread
            natural = specification.ceilings.get(name, family.parameters[name].upper)
            bound = _pressed_bound(transform, natural, values, weights, prior)
            default = name in specification.defaults
            if default and name in decided:
                continue
            if bound is not None:
                messages.append(
                    f"the posterior of {name} piles up at {bound:g}, where its prior {prior} ends: "
                    "the data want values beyond it, so the prior decides the answer"
                )
            elif name in decided or prior.cdf(specification.ceilings.get(name, np.inf)) < 0.5:
                continue  # already said, or the first failure has ruled out most of the prior
            elif default and name in specification.ceilings and share <= 0.5:
                continue  # a threshold belongs near the first failure, at the very end of its even prior
            elif default and not prior.as_gamma() and pull > _MOST_DEFAULT_PULL:
                messages.append(
                    f"the prior decides {name}: the data lie far out in its default, {prior}, which moves it "
                    f"by about {pull:.1f} posterior standard deviations. Give it a prior of your own"
                )
            elif pull > 3:
                messages.append(
                    f"the prior {prior} conflicts with the data: it moves {name} by about "
                    f"{pull:.0f} posterior "
                    "standard deviations. Check that it is in the data's time unit"
                )
            elif share > 0.5:
                messages.append(f"the prior decides {name}: {prior} says more about it than the data do")
    return messages + _unseen_terms(solution)


def _unseen_terms(solution: Solution) -> list[str]:
    """Powers of time that the data only bound from above, in a test that ends far short of B10."""
    specification, rows = solution.specification, solution.specification.rows
    if rows.failures > _FEW_FAILED * rows.units:
        return []
    params, weights = solution.posterior.cloud
    unseen = []
    for name in specification.defaults:
        parameter, gamma = solution.family.parameters[name], specification.priors[name].base.as_gamma()
        if parameter.may_vanish and parameter.time_power < -1 and gamma and gamma[0] >= 0.5:
            logs = np.log(np.maximum(params[name], 1e-300))
            if weights @ (logs - weights @ logs) ** 2 > _UNSEEN_SPREAD**2:
                unseen.append(name)
    message = (
        f"the prior decides {' and '.join(unseen)}, which the data only bound from above: "
        f"lives far beyond {rows.end:g} may be much longer than this fit says"
    )
    return [message] * bool(unseen)


def _pressed_bound(
    transform: Transform, ceiling: float | None, values: Array, weights: Array, prior: Prior
) -> float | None:
    """A limit that only the prior sets, and towards which the likelihood rises steeply."""
    shares = prior.cdf(values)
    for bound, near in zip(transform.bounds, (shares, 1 - shares), strict=True):
        if np.isfinite(bound) and bound not in (0, ceiling):
            distance = np.abs(values - bound)
            mean = weights @ distance
            # Pressed against a wall, the distance is exponential; away from it, it varies far less.
            variation = np.sqrt(weights @ (distance - mean) ** 2) / mean
            if variation > 0.75 and weights @ near < 0.2 and weights @ (distance < mean / 5) > 0.08:
                return float(bound)
    return None
