"""Competing causes and a defective share, against surpyval's Bayesian fits under the same priors.

The data are Device-G and lfp1370 where their files are in the folder that LIFETEST_DATA names, or in
`../shared/data`. Elsewhere they are simulated tests of the same plans.
"""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from scipy import special
from timing import DATA, Result, in_turns

import lifetest as lt


def _test(
    name: str, scheme: lt.Scheme, family: lt.Family, truth: dict[str, float]
) -> tuple[str, lt.LifeData]:
    if (file := DATA / f"{name.lower().replace('-', '_')}.csv").is_file():
        return name, lt.read(file)
    return f"a simulated {name}", lt.simulate(scheme, family, truth, 1)


def _lognormal(log_median: float, log_sd: float) -> tuple[str, Any]:
    """The same prior in both packages' words."""
    import surpyval

    ends = np.exp(log_median + log_sd * special.ndtri([0.05, 0.95]))
    return f"lognormal({log_median}, {log_sd})", surpyval.prior.between(*ends)


def _rows(work: str, ours: Callable[[Any], Any], priors: Any, peer: Callable[[], Any]) -> Iterator[Result]:
    works = [(lambda _: ours(priors), 5), (lambda _: ours(None), 5), (lambda _: peer(), 1)]
    (same, limits), (default, _), (theirs, other) = in_turns(works, 7)
    limits = np.array(limits)
    gap = (np.abs(limits - np.reshape(other, limits.shape)) / np.diff(limits)).max()
    agreement = f"the limits differ by {gap:.1%} of an interval's width at most"
    yield Result(work, same, theirs, "10x", theirs > 10 * same, agreement)
    yield Result("the same with our default priors", default, theirs, "10x", theirs > 10 * default, "")


def competing_causes() -> Iterator[Result]:
    from surpyval.univariate.competing_risks import ParametricCompetingRisks

    family, truth = (
        lt.CompetingRisks("weibull"),
        {"1.shape": 0.67, "1.scale": 450, "2.shape": 4.3, "2.scale": 340},
    )
    name, data = _test("Device-G", lt.TypeI(30, 300), family, truth)
    shape, scale = _lognormal(0.5, 1), _lognormal(6, 2)

    def ours(priors: dict[str, str] | None) -> list[Any]:
        fit = lt.fit(data, family, priors)
        return [
            one.interval(0.9) for one in (fit.quantile(0.1), fit.reliability(100), fit.incidence("1", 100))
        ]

    def peer() -> list[Any]:
        fit = ParametricCompetingRisks.fit_bayes(
            data.time, data.cause, 1 - data.failed, data.count, priors={"beta": shape[1], "alpha": scale[1]}
        )
        return [
            fit.quantile_cri(0.1, alpha_ci=0.1),
            fit.cri(100.0, on="sf", alpha_ci=0.1),
            fit.cri(100.0, "1", alpha_ci=0.1),
        ]

    priors = {key: (shape if key.endswith("shape") else scale)[0] for key in truth}
    yield from _rows(f"{name}: fit, and intervals for B10, reliability and an incidence", ours, priors, peer)


def defective_share() -> Iterator[Result]:
    import surpyval

    family = lt.Defective("weibull")
    name, data = _test(
        "lfp1370", lt.TypeI(4156, 1370), family, {"shape": 0.5, "scale": 28, "fraction": 0.0067}
    )
    shape, scale = _lognormal(0, 1), _lognormal(3, 2)

    def ours(priors: dict[str, str] | None) -> list[Any]:
        fit = lt.fit(data, family, priors)
        return [one.interval(0.9) for one in (fit["fraction"], fit["shape"], fit.reliability(100))]

    def peer() -> list[Any]:
        priors = {"beta": shape[1], "alpha": scale[1], "lfp_p": surpyval.prior.uniform(0, 1)}
        fit = surpyval.Weibull.fit_bayes(data.time, 1 - data.failed, data.count, lfp=True, priors=priors)
        return [fit.param_cri("lfp_p", 0.1), fit.param_cri("beta", 0.1), fit.cri(100.0, alpha_ci=0.1)]

    priors = {"shape": shape[0], "scale": scale[0], "fraction": "uniform(0, 1)"}
    yield from _rows(
        f"{name}: fit, and intervals for the fraction, shape and reliability", ours, priors, peer
    )
