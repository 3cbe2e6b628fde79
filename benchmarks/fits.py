"""Fitting, against surpyval and a hand-written PyMC model. All data are simulated."""

import inspect
import os
import tempfile
from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import special, stats
from timing import PEAK_MEMORY, Result, in_new_process, timed

import lifetest as lt

PRIORS = {"shape": "lognormal(0.5, 0.5)", "scale": "lognormal(4, 1)"}


def weibull_test(units: int, failures: int, seed: int) -> lt.LifeData:
    return lt.simulate(lt.TypeII(units, failures), "weibull", {"shape": 2, "scale": 50}, seed)


def grid_intervals(data: lt.LifeData, time: float) -> np.ndarray:
    """90% limits on B10 and reliability from a dense grid, by NumPy alone."""
    best, reach = lt.mle(data, "weibull"), 6 / np.sqrt(data.failures)
    shape = best["shape"] * np.exp(np.linspace(-reach, reach, 1501))[:, None]
    scale = best["scale"] * np.exp(np.linspace(-reach, 2 * reach, 4001))
    total = (data.time**shape @ data.count)[:, None] / scale**shape
    logs = data.failures * np.log(shape / scale**shape) + shape * np.log(data.time[data.failed]).sum() - total
    weights = special.softmax(
        logs + stats.norm.logpdf(np.log(shape), 0.5, 0.5) + stats.norm.logpdf(np.log(scale), 4, 1)
    )
    values = scale * (-np.log(0.9)) ** (1 / shape), np.exp(-((time / scale) ** shape))
    return np.ravel(
        [np.quantile(one, [0.05, 0.95], weights=weights, method="inverted_cdf") for one in values]
    )


def against_surpyval() -> Iterator[Result]:
    import surpyval

    for units, failures in ((36, 10), (1500, 1000)):
        tests = [weibull_test(units, failures, seed) for seed in range(15)]

        def ours(repeat: int, tests: Any = tests) -> Any:
            fit = lt.fit(tests[repeat], "weibull", PRIORS)
            return fit.quantile(0.1).interval(0.9), fit.reliability(20).interval(0.9)

        def theirs(repeat: int, tests: Any = tests) -> Any:
            data = tests[repeat]
            priors = {
                "alpha": surpyval.LogNormal.from_params([4, 1]),
                "beta": surpyval.LogNormal.from_params([0.5, 0.5]),
            }
            fit = surpyval.Weibull.fit_bayes(data.time, 1 - data.failed, data.count, priors=priors)
            return fit.quantile_cri(0.1, alpha_ci=0.1), fit.cri(20, alpha_ci=0.1)

        ours(0)
        (mine, _), (peer, answer) = timed(ours, 15), timed(theirs, 5)
        truth = grid_intervals(tests[4], 20)
        errors = [
            np.abs(np.concatenate([np.ravel(part) for part in one]) / truth - 1).max()
            for one in (ours(4), answer)
        ]
        accuracy = "limits within {:.0e} of a dense grid; surpyval {:.0e}".format(*errors)
        yield Result(
            f"Weibull fit with B10 and reliability intervals, {failures:,} failures",
            mine,
            peer,
            "10x",
            peer > 10 * mine,
            accuracy,
        )


def by_hand(time: Any, failed: Any, seed: int) -> Any:
    import numpy as np
    import pymc as pm

    with pm.Model():
        shape, scale = pm.LogNormal("shape", 0.5, 0.5), pm.LogNormal("scale", 4, 1)
        pm.Censored(
            "life",
            pm.Weibull.dist(shape, scale),
            lower=None,
            upper=np.where(failed, np.inf, time),
            observed=time,
        )
        return pm.sample(1000, chains=4, nuts_sampler="nutpie", random_seed=seed, progressbar=False)


def repeat_nuts() -> Iterator[Result]:
    small = [weibull_test(36, 10, seed) for seed in range(7)]
    large = [
        lt.LifeData(data.time, data.failed, 10)
        for data in (
            lt.simulate(lt.ProgressiveTypeII([1] * 500), "weibull", {"shape": 2, "scale": 50}, seed)
            for seed in range(7)
        )
    ]
    lt.fit(small[0], "weibull", PRIORS, "nuts", 0)
    by_hand(small[0].time, small[0].failed, 0)
    for label, tests, target, repeats in (
        ("36 units", small, 15, 3),
        ("10,000 units in 1,000 rows", large, 70, 1),
    ):
        mine, fit = timed(
            lambda repeat, tests=tests: lt.fit(tests[6 - repeat], "weibull", PRIORS, "nuts", 1), 7
        )
        units = [
            [np.repeat(column, data.count) for column in (data.time, data.failed)] for data in tests[:repeats]
        ]
        peer, trace = timed(lambda repeat, units=units: by_hand(*units[-1 - repeat], 1), repeats)
        reference = lt.fit(tests[0], "weibull", PRIORS)
        misses = [lt.check_nuts(one, reference).table["z"].abs().max() for one in (fit, trace)]
        sizes = [
            min(lt.analysis.arviz_versions.ess(np.asarray(one.posterior[name]), "bulk") for name in PRIORS)
            for one in (fit.idata, trace)
        ]
        accuracy = (
            "worst miss {:.1f} Monte Carlo errors, by hand {:.1f}; ESS {:,.0f}, by hand {:,.0f}".format(
                *misses, *sizes
            )
        )
        yield Result(f"repeat NUTS fit, {label}", mine, peer, f"{target}x", peer > target * mine, accuracy)


def first_nuts() -> Iterator[Result]:
    data = weibull_test(36, 10, 0)
    columns = f"{np.repeat(data.time, data.count).tolist()}, {np.repeat(data.failed, data.count).tolist()}"
    programs = [
        f"import lifetest as lt; print(lt.fit(lt.LifeData({columns}), 'weibull', {PRIORS}, 'nuts', "
        "1)['shape'].mean())",
        f"from typing import Any\n{inspect.getsource(by_hand)}\nprint(float(by_hand({columns}, "
        "1).posterior['shape'].mean()))",
    ]
    exact = lt.fit(data, "weibull", PRIORS)["shape"].mean()
    with tempfile.TemporaryDirectory() as first, tempfile.TemporaryDirectory() as second:
        settings = [
            os.environ | {"PYTENSOR_FLAGS": f"base_compiledir={folder}", "NUMBA_CACHE_DIR": folder}
            for folder in (first, second)
        ]
        for label, repeats in (("empty", 1), ("filled", 3)):
            (mine, ours), (peer, theirs) = (
                timed(lambda _, code=code, env=env: in_new_process(code, env=env), repeats)
                for code, env in zip(programs, settings, strict=True)
            )
            accuracy = f"mean shape {float(ours):.3f}, by hand {float(theirs):.3f}, computed {exact:.3f}"
            yield Result(
                f"first NUTS fit in a new process, compiler cache {label}",
                mine,
                peer,
                "no slower",
                mine <= peer,
                accuracy,
            )


def command_line() -> Iterator[Result]:
    words = [
        "fit",
        "appliances",
        "--model",
        "linear_hazard",
        "--prior",
        "rate=gamma(2,2)",
        "--prior",
        "aging=gamma(2,2)",
    ]
    mine, output = timed(lambda _: in_new_process(f"from lifetest.cli import main; main({words})"), 7)
    peer, _ = timed(lambda _: in_new_process("import pandas, scipy.special, scipy.optimize"), 7)
    mean = next(line.split()[1] for line in output.splitlines() if line.startswith("rate"))
    yield Result(
        "`lifetest fit`, closed form, whole process; peer: three imports",
        mine,
        peer,
        "within 2x",
        mine <= 2 * peer,
        f"mean rate {mean}; reference 0.02023",
    )


_SCALING = """
import lifetest as lt
from timing import timed
def work(data):
    fit = lt.fit(lt.LifeData(data.time, data.failed, data.count), {family!r})
    return fit.summary(), fit.quantile(0.1).interval(), {extra}
for data in {tests}:
    work(data)
    print(timed(lambda _: work(data), 5)[0])
table, best = work(data)[0], lt.mle(data, {family!r})
print(max(abs(table['mean'][name] - value) / table['sd'][name] for name, value in best.params.items()))
"""


def scaling() -> Iterator[Result]:
    cases = [
        (
            f"100,000 distinct failure times, {family}; peer: 10,000",
            _SCALING.format(
                family=family,
                extra="0",
                tests=f"[lt.simulate(lt.TypeII(n, n), {family!r}, {values}, 1) for n in (10**4, 10**5)]",
            ),
            12,
        )
        for family, values in (
            ("weibull", {"shape": 2, "scale": 50}),
            ("linear_hazard", {"rate": 1, "aging": 1}),
        )
    ]
    rows = (
        "[lt.LifeData([1, 2, 3, 4, 5], [1, 1, 1, 1, 0], [n, 2 * n, 3 * n, 4 * n, 90 * n]) for n in (10, "
        "10**4)]"
    )
    cases.append(
        (
            "a million units in five rows, with LOO; peer: a thousand",
            _SCALING.format(family="weibull", extra="fit.loo()", tests=rows),
            2,
        )
    )
    for work, code, most in cases:
        peer, mine, gap, memory = map(
            float, in_new_process(code + PEAK_MEMORY, cwd=os.path.dirname(__file__)).split()
        )
        met = mine <= most * peer and memory < 1
        yield Result(
            work,
            mine,
            peer,
            f"at most {most}x, under 1 GB",
            met,
            f"means within {gap:.2g} sd of the MLE; {memory:.2f} GB",
        )
