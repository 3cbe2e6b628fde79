"""How far to trust what a user sees first: `fit_all`'s intervals, and the warning that a model does not fit.

Run ``python -m lifetest.validation.headline`` for the tables in the manual. All the data are simulated.
"""

from collections.abc import Callable

import numpy as np
from scipy import special

from ..analysis.checks.lack_of_fit import MISFIT
from ..analysis.comparison.all_families import fit_all
from ..analysis.fitting import fit
from ..core.errors import silenced
from ..core.types import Array
from ..likelihoods.data import LifeData

Rng = np.random.Generator
#: A family, a formula, and a way to simulate a test.
Case = tuple[str, str | None, Callable[[Rng], LifeData]]


def true_quantile(family: str, shape: float, share: Array | float) -> Array:
    """Of a Weibull or a lognormal with scale 1."""
    return (-np.log1p(-share)) ** (1 / shape) if family == "weibull" else np.exp(shape * special.ndtri(share))


def stopped(lives: Array, end: Array | float, **extras: Array | dict[str, Array]) -> LifeData:
    return LifeData(np.minimum(lives, end), lives <= end, **extras)  # type: ignore[arg-type]


def b10_coverage(family: str, shape: float, units: int, failures: float, runs: int, seed: int = 0) -> float:
    """The share of Type-I tests, with this many failures on average, in which the 90% interval holds B10."""
    rng, truth, hits = np.random.default_rng(seed), true_quantile(family, shape, 0.1), 0
    for _ in range(runs):
        lives = true_quantile(family, shape, rng.random(units))
        with silenced():
            b10 = fit_all(stopped(lives, true_quantile(family, shape, failures / units)), seed=0).quantile(
                0.1
            )
        hits += 0.05 <= b10.cdf(truth) <= 0.95
    return hits / runs


def _inspected(rng: Rng, units: int, times: Array) -> LifeData:
    edges = np.array([0, *times, np.inf])
    return LifeData.from_intervals(edges[:-1], edges[1:], np.histogram(rng.weibull(1.5, units), edges)[0])


def _rounded(rng: Rng, units: int, step: float, rule: Callable[[Array], Array]) -> LifeData:
    lives = rng.weibull(3, units)
    return LifeData(np.minimum(step * np.maximum(rule(lives / step), 0.5), 1.2), lives <= 1.2)


def _seen_once(rng: Rng) -> LifeData:
    when = rng.uniform(0.1, 2, 100)
    failed = rng.weibull(1.5, 100) < when
    return LifeData.from_intervals(np.where(failed, 0, when), np.where(failed, when, np.inf))


def _late(rng: Rng) -> LifeData:
    entry = rng.uniform(0, 1.5, 60)
    return stopped((entry**2 + rng.standard_exponential(60)) ** 0.5, entry + 0.4, entry=entry)


def _failures_only(rng: Rng) -> LifeData:
    lives, limits = rng.weibull(2, 100), rng.uniform(0.5, 3, 100)
    return LifeData(lives[lives < limits], right_truncation=limits[lives < limits])


def _to_failure(lives: Array, failures: int) -> LifeData:
    return stopped(lives, np.sort(lives)[failures - 1])


def _accelerated(rng: Rng) -> LifeData:
    volts = np.repeat([1.0, 1.5, 2.0], 20)
    return stopped(rng.weibull(2, 60) * volts**-3, 0.5, covariates={"volts": volts})


SOUND: dict[str, Case] = {
    "5 failures among 20 units": ("weibull", None, lambda rng: stopped(rng.weibull(0.5, 20), 0.083)),
    "8 failures among 5,000": ("weibull", None, lambda rng: stopped(rng.weibull(2, 5000), 0.04)),
    "100 failures among 5,000": ("weibull", None, lambda rng: stopped(rng.weibull(2, 5000), 0.14)),
    "stopped at the 6th failure of 30": ("weibull", None, lambda rng: _to_failure(rng.weibull(2, 30), 6)),
    "6 units, all failed": ("weibull", None, lambda rng: LifeData(rng.weibull(2, 6))),
    "3,000 units, all failed": ("weibull", None, lambda rng: LifeData(rng.weibull(2, 3000))),
    "exponential, 10 failures": ("exponential", None, lambda rng: stopped(rng.weibull(1, 30), 0.4)),
    "lognormal, random censoring": (
        "lognormal",
        None,
        lambda rng: stopped(rng.lognormal(0, 1, 40), rng.uniform(0, 3, 40)),
    ),
    "20 units, times rounded off": ("weibull", None, lambda rng: _rounded(rng, 20, 0.2, np.rint)),
    "2,000 units, times rounded off": ("weibull", None, lambda rng: _rounded(rng, 2000, 0.1, np.rint)),
    "300 units, times rounded up": ("weibull", None, lambda rng: _rounded(rng, 300, 0.3, np.ceil)),
    "500 units, 12 inspections": ("weibull", None, lambda rng: _inspected(rng, 500, np.arange(1, 13) / 8)),
    "each unit seen once": ("weibull", None, _seen_once),
    "late entry": ("weibull", None, _late),
    "right truncation": ("weibull", None, _failures_only),
    "three voltages": ("weibull", "log(volts)", _accelerated),
}


def _defective(rng: Rng, units: int) -> LifeData:
    return stopped(np.where(rng.random(units) < 0.25, 42.6 * rng.weibull(2, units), np.inf), 500)


def _bathtub(rng: Rng) -> LifeData:
    return LifeData(np.minimum(3 * rng.weibull(0.5, 50), rng.weibull(5, 50)))


UNSOUND: dict[str, Case] = {
    "a quarter can fail, 20 units": ("weibull", None, lambda rng: _defective(rng, 20)),
    "a quarter can fail, 40 units": ("weibull", None, lambda rng: _defective(rng, 40)),
    "a quarter can fail, 80 units": ("weibull", None, lambda rng: _defective(rng, 80)),
    "bathtub hazard, 50 units": ("weibull", None, _bathtub),
    "lognormal lives, 200 units": ("weibull", None, lambda rng: LifeData(rng.lognormal(0, 1, 200))),
    "exponential for shape 2, 20 units": ("exponential", None, lambda rng: LifeData(rng.weibull(2, 20))),
}


def alarm_rate(case: Case, runs: int, seed: int = 0) -> float:
    """The share of simulated tests whose fit warns that the model does not fit."""
    (family, formula, simulate), rng = case, np.random.default_rng(seed)
    with silenced():
        warned = (fit(simulate(rng), family, seed=0, formula=formula).warnings for _ in range(runs))
        return sum(any(MISFIT in message for message in messages) for messages in warned) / runs


def main(runs: int = 300) -> None:
    print("| test | warned |\n|---|---|")
    for name, case in (SOUND | UNSOUND).items():
        print(f"| {name} | {alarm_rate(case, runs):.1%} |", flush=True)
    print("\n| truth | covered |\n|---|---|")
    for family, shapes in (("weibull", (0.7, 1.4, 2.8)), ("lognormal", (0.5, 1.5))):
        for shape in shapes:
            covered = b10_coverage(family, shape, 300, 8, runs, int(10 * shape))
            print(f"| {family}, shape {shape} | {covered:.0%} |", flush=True)


if __name__ == "__main__":
    main()
