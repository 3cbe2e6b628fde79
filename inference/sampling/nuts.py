"""The NUTS route: nutpie on a model that is compiled once, or PyMC's sampler on the factory's model."""

import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from ...core.checks import fraction, whole_number
from ...core.errors import LifetestError, unknown
from ...core.jobs import progress_of
from ...core.numerics.optimize import Mode
from ...core.types import Array, Params
from ...models.factory import build_model, from_variables, to_variables
from ...models.specification import Specification
from .compiled import COMPILING, VARIABLE, check_draws, nutpie_model
from .coordinates import Coordinates

#: A sampler that is ready: from the acceptance rate to aim for, to the draws and their statistics.
# Called with the acceptance rate to aim for, and the draws in each chain.
_Run = Callable[[float, int], tuple[Params, Params]]

MAX_DRAWS = 10_000_000  # over all chains
_SAMPLERS = ("nutpie", "pymc")
_CAREFUL, _FINEST = 0.99, 0.998  # the second is for a long run, which has more chances to diverge
_LEAST_WORTH, _MOST_THINNING = 0.2, 12  # effective draws for each draw, and steps for each draw
# nutpie's names for the sampler's statistics, and ArviZ's.
_STATISTICS = {
    "diverging": "diverging",
    "energy": "energy",
    "depth": "tree_depth",
    "n_steps": "n_steps",
    "step_size": "step_size",
    "mean_tree_accept": "acceptance_rate",
}


@dataclass(frozen=True)
class Sampling:
    """How many draws to keep, and how NUTS should make them."""

    draws: int = 1000
    chains: int = 4
    tune: int | None = None
    sampler: str = "nutpie"
    target_accept: float | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "draws", whole_number(self.draws, "draws", 10, MAX_DRAWS))
        object.__setattr__(self, "chains", whole_number(self.chains, "chains", 1, 1000))
        whole_number(self.draws * self.chains, "draws times chains", 10, MAX_DRAWS)
        if self.tune is not None:
            object.__setattr__(self, "tune", whole_number(self.tune, "tune", 10, MAX_DRAWS // self.chains))
        if self.target_accept is not None:
            object.__setattr__(self, "target_accept", fraction(self.target_accept, "target_accept"))
        if self.sampler not in _SAMPLERS:
            raise LifetestError(unknown("sampler", self.sampler, _SAMPLERS))


def sample(specification: Specification, mode: Mode, sampling: Sampling, seed: int) -> tuple[Params, Params]:
    """Draws and the sampler's statistics, each by chain and draw.

    Unless the caller set ``target_accept``, a run that diverges is repeated with smaller steps, and one of
    nutpie's that mixes slowly is made longer and thinned.
    """
    prepare = _with_nutpie if sampling.sampler == "nutpie" else _with_pymc
    with progress_of("compiling"):
        run = prepare(Coordinates(specification, mode), sampling, seed)
    with progress_of("sampling"):
        accept, size = sampling.target_accept or 0.9, sampling.draws
        draws, statistics = run(accept, size)
        if sampling.target_accept is not None:
            return draws, statistics
        if statistics["diverging"].any():
            draws, statistics = run(_CAREFUL, size)
        worth = min(_worth(draws[name]) for name in specification.stated_priors)
        step = int(min(0.5 / worth, _MOST_THINNING, MAX_DRAWS // (size * sampling.chains)))
        if worth < _LEAST_WORTH and step > 1 and sampling.sampler == "nutpie":
            draws, statistics = run(_FINEST, size * step)
            # No divergence may be thinned away.
            diverging = statistics["diverging"].reshape(sampling.chains, size, step).any(axis=2)
            draws, statistics = (
                {name: values[:, ::step] for name, values in one.items()} for one in (draws, statistics)
            )
            statistics["diverging"] = diverging
    return draws, statistics


def _worth(chains: Array) -> float:
    """Roughly the effective size of one draw, from the spread of the ranks' means in batches of 50."""
    batches = chains.shape[1] // 50
    if batches * len(chains) < 16:
        return 1.0
    ranks = chains.ravel().argsort().argsort().reshape(chains.shape)[:, : 50 * batches]
    return float(ranks.var() / (50 * ranks.reshape(-1, 50).mean(axis=1).var()))


def unvisited_share(modes: list[Mode], free: Array) -> float:
    """The mass, by Laplace's rule, of the modes that the draws all but missed. Each draw is a column."""
    distances = [(np.linalg.solve(one.axes, free - one.centre[:, None]) ** 2).sum(axis=0) for one in modes]
    heights = np.array([one.height for one in modes])
    nearest = np.argmax(heights[:, None] - np.array(distances) / 2, axis=0)
    masses = special.softmax(heights + [np.linalg.slogdet(one.axes)[1] for one in modes])
    return float(masses[np.bincount(nearest, minlength=len(modes)) < masses * len(nearest) / 20].sum())


def _with_pymc(coordinates: Coordinates, sampling: Sampling, seed: int) -> _Run:
    specification, tune = coordinates.specification, sampling.tune or 1000
    with COMPILING:
        import pymc as pm

        model = build_model(specification, per_unit=False)
    starts = initial_values(specification, coordinates.params(coordinates.centre))

    def run(accept: float, draws: int) -> tuple[Params, Params]:
        with COMPILING, warnings.catch_warnings(), _stopping(sampling.chains, tune + draws) as count:
            # Tuning may overflow; the diagnostics judge the run.
            warnings.simplefilter("ignore", RuntimeWarning)
            trace = pm.sample(
                draws,
                tune=tune,
                chains=sampling.chains,
                cores=1,
                model=model,
                initvals=starts,
                nuts_sampler="pymc",
                target_accept=accept,
                random_seed=seed,
                progressbar=False,
                compute_convergence_checks=False,
                callback=count,
            )
        statistics = {name: trace.sample_stats[name].to_numpy() for name in _STATISTICS.values()}
        return from_variables(specification.family, trace.posterior), statistics

    return run


def initial_values(specification: Specification, params: Params) -> Params:
    """One value of each parameter, under PyMC's names."""
    variables = to_variables(
        specification.family, {name: np.reshape(params[name], (1, 1)) for name in params}
    )
    return {name: variable.to_numpy()[0, 0, ...] for name, variable in variables.items()}


class _CutShortError(Exception):
    pass


@contextmanager
def _stopping(chains: int, steps: int) -> Iterator[Callable[..., None]]:
    """A callback that counts PyMC's steps. On Ctrl-C it would go on to the next chain, and keep the rest."""
    done = 0

    def count(trace: object, draw: Any) -> None:
        nonlocal done
        if draw.draw_idx != done % steps or draw.chain != done // steps:
            raise _CutShortError
        done += 1

    try:
        yield count
    except _CutShortError:
        raise KeyboardInterrupt from None
    except ValueError as error:
        if "Not enough samples" not in str(error):
            raise
    if done < chains * steps:
        raise KeyboardInterrupt


def _with_nutpie(coordinates: Coordinates, sampling: Sampling, seed: int) -> _Run:
    model, tune = nutpie_model(coordinates), sampling.tune or 300
    import nutpie

    def run(accept: float, draws: int) -> tuple[Params, Params]:
        # In the background, since nutpie's own wait takes Ctrl-C as a request for the draws so far.
        sampler = nutpie.sample(
            model,
            draws=draws,
            tune=tune,
            chains=sampling.chains,
            seed=seed,
            target_accept=accept,
            progress_bar=False,
            return_raw_trace=True,
            blocking=False,
        )
        try:
            positions, records = sampler.wait().get_arrow_trace()
        except KeyboardInterrupt:
            sampler.cancel()
            raise
        white = _column(positions, VARIABLE).reshape(sampling.chains, -1, len(coordinates.centre))[:, tune:]
        check_draws(coordinates, model, white)
        statistics = {ours: _column(records, theirs)[:, tune:] for theirs, ours in _STATISTICS.items()}
        return coordinates.params(coordinates.point(white)), statistics

    return run


def _column(batches: list[Any], name: str) -> Array:
    """One column of nutpie's raw trace, by chain. Its own conversion to ArviZ is slow."""
    import pyarrow

    columns = [pyarrow.array(batch.column(name)) for batch in batches]
    return np.array(
        [(part.flatten() if hasattr(part, "flatten") else part).to_numpy(False) for part in columns]
    )
