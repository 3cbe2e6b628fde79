"""Fitting a family to life data, and the result."""

import os
from collections.abc import Callable
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from ..core.checks import checked_seed
from ..core.errors import silenced, warn
from ..core.jobs import progress_of
from ..core.types import Array, Groups, Seed
from ..inference import arviz_versions, diagnostics
from ..inference.sampling.nuts import Sampling
from ..inference.solution import Solution
from ..likelihoods.data import LifeData
from ..likelihoods.registry import FamilyLike
from ..models.factory import build_model
from ..models.priors.foreign import Priors
from ..models.priors.prior import Prior
from ..models.specification import Specification, resolve_family
from ..models.structures.base import Condition
from ..models.structures.stresses.accelerated import design_of
from . import criteria, display, inference_data, storage
from .checks import lack_of_fit, levels, pooling, populations
from .checks.pit import unit_pit
from .checks.truncation import truncation_warnings
from .estimates import quantities
from .estimates.estimate import Estimate
from .estimates.fitted import FittedModel
from .estimates.questions import Query
from .replication import replicate

if TYPE_CHECKING:
    import pandas as pd
    import pymc as pm


def fit(
    data: LifeData,
    family: FamilyLike,
    priors: Priors | None = None,
    method: str = "auto",
    seed: Seed = None,
    *,
    formula: str | None = None,
    reference: Condition | None = None,
    draws: int = 1000,
    chains: int = 4,
    tune: int | None = None,
    sampler: str = "nutpie",
    target_accept: float | None = None,
) -> "Fit":
    """Find the posterior of a family's parameters.

    Parameters
    ----------
    data
        The observations.
    family
        A family's name, a `Family`, or a structure such as `CompetingRisks`.
    priors
        A prior for any of the parameters: a string such as ``"gamma(2, 1000)"``, a PyMC ``.dist()``, or a
        PreliZ or SciPy distribution. The keys choose the parameterisation. The rest get weak defaults.
    method
        "exact", "quadrature", "importance" or "nuts". "auto" takes a closed form if there is one; then
        importance sampling for a formula or a structure, quadrature for up to two parameters, or NUTS.
    seed
        Fixes the draws. Without it one is chosen, and kept in ``fit.seed``.
    formula
        How the covariates stretch life, as in ``"arrhenius(temp_c) + log(volts) + (1 | lot)"``. A coefficient
        is named as its term.
    reference
        The condition at which the family's own parameters hold. By default, the failures' mean condition.
    draws, chains
        The number of draws in each chain, and of chains.
    tune, sampler, target_accept
        For NUTS: the tuning steps; "nutpie" or "pymc"; and the acceptance rate to aim for. By default that
        is 0.9, a run that diverges is repeated at 0.99, and one that mixes slowly is lengthened and thinned.

    Returns
    -------
    Fit

    Examples
    --------
    >>> import lifetest as lt
    >>> data = lt.LifeData([5, 8, 21, 40], [1, 1, 1, 0])
    >>> fit = lt.fit(data, "exponential", {"rate": "gamma(2, 20)"})
    >>> fit["rate"]
    rate: median 0.049691, 90% interval 0.020959 to 0.097378
    """
    sampling = Sampling(draws, chains, tune, sampler, target_accept)
    with progress_of("fitting"):
        specification = Specification(data, resolve_family(data, family, formula, reference), priors)
        result = Fit(Solution(specification, method, checked_seed(seed), sampling))
        warned = result.warnings
    _announce(warned)
    return result


def load(path: str | os.PathLike[str]) -> "Fit":
    """Open a fit that `Fit.save` wrote, in this or any earlier release.

    Parameters
    ----------
    path
        The file. A family of your own must be registered first.

    Returns
    -------
    Fit

    Examples
    --------
    >>> import lifetest as lt, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     lt.fit(lt.LifeData([5, 8, 21, 40]), "exponential").save(f"{folder}/fit.nc")
    ...     lt.load(f"{folder}/fit.nc").family
    'exponential'
    """
    with progress_of("loading"):
        result = Fit(*storage.read(path))
        warned = result.warnings
    _announce(warned)
    return result


def _announce(messages: tuple[str, ...]) -> None:
    for message in messages:
        warn(message)


class Fit(FittedModel):
    """A posterior, and everything that follows from it. ``fit["shape"]`` is a parameter's `Estimate`.

    Attributes
    ----------
    family, method, seed
        The family's name, the route that was taken, and the seed of the draws.
    priors
        Every parameter's prior, defaults included.
    formula, reference
        The formula if there is one, and the condition at which the family's own parameters hold.
    error
        On the quadrature and importance routes, an estimate of the largest error in any probability.
    pareto_k
        On the importance route, the weights' tail shape, which should be below 0.7.

    Examples
    --------
    >>> import lifetest as lt
    >>> fit = lt.fit(lt.LifeData([5, 8, 21, 40], [1, 1, 1, 0]), "exponential", {"rate": "gamma(2, 20)"})
    >>> fit.method, fit.priors
    ('exact', {'rate': gamma(2, 20)})
    """

    def __init__(self, solution: Solution, extra_groups: Groups | None = None) -> None:
        self.solution, self._extra_groups = solution, extra_groups or {}
        self.data, self.method, self.seed = solution.data, solution.method, solution.seed
        self.family: str = solution.family.name
        self.priors: dict[str, Prior] = solution.specification.stated_priors
        design = design_of(solution.family)
        self.formula = design.formula if design else None
        self.reference = dict(design.reference) if design else None
        self.error, self.pareto_k = solution.error, getattr(solution.posterior, "pareto_k", None)
        self._criteria: dict[Callable[[Solution], Any], Any] = {}

    def __getitem__(self, name: str) -> Estimate:
        """A parameter. Those of the family's other forms work too, such as a Weibull's ``rate``."""
        return self._estimate(quantities.parameter, name, single=False)

    @property
    def solutions(self) -> list[Solution]:
        return [self.solution]

    def _answer(self, query: Query) -> Estimate:
        return Estimate(*query(self.solution), self.data.unit)

    def _joint_draws(self, draw: Callable[[Solution], Array]) -> Array:
        return draw(self.solution)

    @property
    def divergences(self) -> int:
        """How many of NUTS's draws diverged; zero on the other routes."""
        return int(self.solution.statistics["diverging"].sum()) if self.method == "nuts" else 0

    @cached_property
    def _diagnostics(self) -> dict[str, dict[str, float]]:
        if self.method != "nuts":
            return {}
        return diagnostics.diagnose({name: self.solution.chains[name] for name in self.priors})

    @cached_property
    def warnings(self) -> tuple[str, ...]:
        """Reasons to doubt this fit, in plain words."""
        return (
            *diagnostics.sampler_warnings(self.divergences, self._diagnostics),
            *diagnostics.route_warnings(self.solution),
            *diagnostics.design_warnings(self.solution),
            *diagnostics.prior_warnings(self.solution),
            *lack_of_fit.fit_warnings(self.solution),
            *truncation_warnings(self.solution),
            *pooling.pooling_warnings(self.solution),
            *levels.level_warnings(self.solution),
            *populations.structure_warnings(self.solution),
        )

    def check_levels(self) -> levels.LevelCheck:
        """Test the life-stress line and the common shape against separate fits of the levels.

        Both are likelihood-ratio tests, corrected for small samples. Every fit under a formula runs them,
        and warns if one fails; together they raise a false alarm in about 1% of tests.

        Returns
        -------
        LevelCheck

        Examples
        --------
        >>> import lifetest as lt
        >>> times = [810, 990, 1300, 390, 520, 600, 210, 260, 330]
        >>> data = lt.LifeData(times, covariates={"volts": [20] * 3 + [25] * 3 + [30] * 3})
        >>> bool(lt.fit(data, "weibull", formula="log(volts)").check_levels())
        True
        """
        return levels.check_levels(self.solution)

    def summary(self, level: float = 0.9, kind: str = "eti") -> "pd.DataFrame":
        """Each parameter's mean, standard deviation, median and interval; for NUTS, ESS and R-hat too.

        Parameters
        ----------
        level, kind
            As for `Estimate.interval`.

        Returns
        -------
        DataFrame

        Examples
        --------
        >>> import lifetest as lt
        >>> fit = lt.fit(lt.LifeData([5, 8, 21, 40], [1, 1, 1, 0]), "exponential", {"rate": "gamma(2, 20)"})
        >>> list(fit.summary())
        ['mean', 'sd', 'median', 'lower', 'upper']
        """
        import pandas as pd

        with silenced() as messages:
            table = pd.concat([self[name].summary(level, kind) for name in self.priors])
        _announce(tuple(display.moments_note(messages)))
        return table.join(pd.DataFrame(self._diagnostics).T) if self._diagnostics else table

    @cached_property
    def model(self) -> "pm.Model":
        """The same model in PyMC."""
        return build_model(self.solution.specification)

    @cached_property
    def idata(self) -> Any:
        """The draws in ArviZ's container, with a log-likelihood for each unit if there are 2,000 or fewer."""
        groups = inference_data.to_groups(self.solution)
        if "log_likelihood" in groups and criteria.support_row(self.solution) is not None:
            warn(
                "ArviZ's loo and waic flatter this model: leaving out the first failure widens the range of "
                "the location, which no reweighting of draws can show. fit.loo() refits for that unit"
            )
        self._own_variables = {name: list(group) for name, group in groups.items()}
        return arviz_versions.from_groups(storage.with_additions(groups, self._extra_groups))

    def to_arviz(self) -> Any:
        """`idata` with all that ArviZ's checks need: the prior, the log prior and both predictives.

        The predictives repeat the test under its scheme. Their variable ``time`` holds each unit's time of
        failure or of leaving, and their coordinate ``life`` its two bounds. Past 20 million units times
        draws, the draws are thinned.

        Returns
        -------
        DataTree or InferenceData
            A new container each time, with ``prior``, ``log_prior``, ``prior_predictive`` and
            ``posterior_predictive`` added.

        Examples
        --------
        >>> import lifetest as lt
        >>> fit = lt.fit(lt.TypeII(units=10, failures=4).observe([5, 8, 21, 40]), "weibull", seed=1)
        >>> fit.to_arviz().posterior_predictive["time"].shape
        (4, 1000, 10)
        """
        groups = {name: group.copy(deep=True) for name, group in arviz_versions.to_groups(self.idata).items()}
        return arviz_versions.from_groups(inference_data.with_predictions(self.solution, groups))

    def pit(self, seed: Seed = None) -> Array:
        r"""Each unit's probability integral transform, which is uniform on (0, 1) if the model is right.

        .. math:: u_i = F_{-i}(a_i) + v_i\,[F_{-i}(b_i) - F_{-i}(a_i)], \qquad v_i \sim U(0, 1)

        The unit's life lies in :math:`(a_i, b_i]`, and :math:`F_{-i}` is its predictive distribution given
        the other units, its conditions and any truncation. So a survivor gets a random value above the
        point that it reached, and only the failures can show a fault.

        Parameters
        ----------
        seed
            For the censored units. By default, it follows from the fit's.

        Returns
        -------
        ndarray
            A value for each unit, in the order of the data's rows. ``-log(1 - u)`` is a Cox-Snell residual.

        Examples
        --------
        >>> import lifetest as lt
        >>> fit = lt.fit(lt.LifeData([5, 8, 21, 40], [1, 1, 1, 0]), "exponential", {"rate": "gamma(2, 20)"})
        >>> fit.pit()[:3].round(1).tolist()
        [0.2, 0.3, 0.6]
        """
        rng = self.solution.rng(11) if seed is None else np.random.default_rng(checked_seed(seed))
        return unit_pit(self.solution, rng)

    def dic(self) -> criteria.Dic:
        r"""The deviance information criterion, with the posterior means of the parameters plugged in.

        .. math:: \mathrm{DIC} = 2\,\overline{D(\theta)} - D(\bar\theta), \qquad D = -2 \log L

        Returns
        -------
        Dic
            Lower is better. ``float()`` gives its value.

        Examples
        --------
        >>> import lifetest as lt
        >>> fit = lt.fit(lt.LifeData([5, 8, 21, 40], [1, 1, 1, 0]), "exponential", {"rate": "gamma(2, 20)"})
        >>> print(f"{float(fit.dic()):.1f}")
        26.7
        """
        return self._criterion(criteria.dic)

    def waic(self) -> criteria.Elpd:
        r"""The widely applicable information criterion, as an expected log predictive density.

        .. math:: \sum_i \left[\log \mathrm{E}\,L_i - \mathrm{Var} \log L_i\right]

        Returns
        -------
        Elpd
            Higher is better.

        Examples
        --------
        >>> import lifetest as lt
        >>> fit = lt.fit(lt.LifeData([5, 8, 21, 40], [1, 1, 1, 0]), "exponential", {"rate": "gamma(2, 20)"})
        >>> fit.waic().elpd < 0
        True
        """
        return self._criterion(criteria.waic)

    def loo(self) -> criteria.Elpd:
        r"""Leave-one-unit-out cross-validation.

        .. math:: \sum_i \log p(\text{unit } i \mid \text{the other units})

        Returns
        -------
        Elpd
            Higher is better.

        Examples
        --------
        >>> import lifetest as lt
        >>> fit = lt.fit(lt.LifeData([5, 8, 21, 40], [1, 1, 1, 0]), "exponential", {"rate": "gamma(2, 20)"})
        >>> print(f"{fit.loo().elpd:.1f}")
        -13.8
        """
        return self._criterion(criteria.loo)

    def _criterion(self, compute: Callable[[Solution], Any]) -> Any:
        if compute not in self._criteria:
            self._criteria[compute] = compute(self.solution)
        _announce(self._criteria[compute].warnings)
        return self._criteria[compute]

    def log_evidence(self) -> float:
        r"""The log of the likelihood averaged over the prior, :math:`\log \int L(\theta) p(\theta) d\theta`.

        Returns
        -------
        float

        Examples
        --------
        >>> import lifetest as lt
        >>> fit = lt.fit(lt.LifeData([5, 8, 21, 40], [1, 1, 1, 0]), "exponential", {"rate": "gamma(2, 20)"})
        >>> print(f"{fit.log_evidence():.3f}")
        -13.547
        """
        return self.solution.log_evidence

    def replicate(self, tests: int = 100, seed: Seed = None) -> list[LifeData]:
        """Repeats of the test drawn from the posterior predictive, censored as the real one was.

        Parameters
        ----------
        tests
            How many.
        seed
            By default, it follows from the fit's.

        Returns
        -------
        list of LifeData

        Examples
        --------
        >>> import lifetest as lt
        >>> fit = lt.fit(lt.LifeData([5, 8, 21, 40], [1, 1, 1, 0]), "exponential", {"rate": "gamma(2, 20)"})
        >>> [test.units for test in fit.replicate(3)]
        [4, 4, 4]
        """
        rng = self.solution.rng(4) if seed is None else checked_seed(seed)
        return replicate(self.solution.family, self.solution.draws, self.data, tests, rng)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write one netCDF file, which `load` and ArviZ can open. What you added to `idata` is kept.

        Parameters
        ----------
        path
            The file, which is replaced only once the new one is whole.

        Examples
        --------
        >>> import lifetest as lt
        >>> fit = lt.fit(lt.LifeData([5, 8, 21, 40], [1, 1, 1, 0]), "exponential", {"rate": "gamma(2, 20)"})
        >>> import tempfile
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     fit.save(f"{folder}/fit.nc")
        """
        storage.write(self.solution, self._added_groups(), path)

    def _added_groups(self) -> Groups:
        """The groups and variables that the user has put into ``idata``, such as predictive draws."""
        if "idata" not in vars(self):
            return self._extra_groups
        groups = {
            name: group.drop_vars(self._own_variables.get(name, []), errors="ignore")
            for name, group in arviz_versions.to_groups(self.idata).items()
        }
        return {
            name: group for name, group in groups.items() if len(group) or name not in self._own_variables
        }

    def __reduce__(self) -> tuple[Any, ...]:
        return Fit, (self.solution, self._added_groups())

    def _printed(self) -> display.Printed:
        with silenced() as messages:
            table = display.median_first(self.summary())
        warned = [*self.warnings, *display.moments_note(messages)]
        return display.Printed(f"{self.family} fit", display.facts(self.solution), table, warned)

    def __repr__(self) -> str:
        return self._printed().text()

    def _repr_html_(self) -> str:
        return self._printed().html()
