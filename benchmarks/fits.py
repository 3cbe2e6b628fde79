"""Fitting, against surpyval and a hand-written PyMC model. All data are simulated."""

import inspect
import os
import tempfile
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
from scipy import special
from timing import PEAK_MEMORY, Result, in_new_process, in_turns, timed

import lifetest as lt
from lifetest.inference import arviz_versions

PRIORS = {"shape": "lognormal(0.5, 0.5)", "scale": "lognormal(4, 1)"}


def weibull_test(units: int, failures: int, seed: int) -> lt.LifeData:
    return lt.simulate(lt.TypeII(units, failures), "weibull", {"shape": 2, "scale": 50}, seed)


def _grid_intervals(fit: lt.Fit, time: float) -> np.ndarray:
    """90% limits on B10 and reliability from a dense grid, with the likelihood written out in NumPy."""
    data, best = fit.data, lt.mle(fit.data, "weibull")
    reach = 7 / np.sqrt(data.failures)
    shape = best["shape"] * np.exp(np.linspace(-reach, reach / 2, 801))[:, None]
    scale = best["scale"] * np.exp(np.linspace(-reach, 3 * reach, 4001))
    total = (data.time**shape @ data.count)[:, None] / scale**shape
    logs = data.failures * np.log(shape / scale**shape) + shape * np.log(data.time[data.failed]).sum() - total
    for name, values in (params := {"shape": shape, "scale": scale}).items():
        logs = logs + fit.priors[name].logpdf_given(values, params) + np.log(values)
    answers = scale * (-np.log(0.9)) ** (1 / shape), np.exp(-((time / scale) ** shape))
    weights = special.softmax(logs)
    return np.ravel(
        [np.quantile(one, [0.05, 0.95], weights=weights, method="inverted_cdf") for one in answers]
    )


def against_surpyval() -> Iterator[Result]:
    import surpyval

    alike = {
        "alpha": surpyval.LogNormal.from_params([4, 1]),
        "beta": surpyval.LogNormal.from_params([0.5, 0.5]),
    }
    for label, priors, options in (("default", None, {}), ("the same lognormal", PRIORS, {"priors": alike})):
        for units, failures, target in ((36, 10, 10), (1500, 1000, 50)):
            tests = [weibull_test(units, failures, seed) for seed in range(49)]

            def ours(repeat: int, tests: list[lt.LifeData] = tests, priors: Any = priors) -> Any:
                fit = lt.fit(tests[repeat], "weibull", priors)
                return fit, [*fit.quantile(0.1).interval(0.9), *fit.reliability(20).interval(0.9)]

            def theirs(repeat: int, tests: list[lt.LifeData] = tests, options: Any = options) -> Any:
                data = tests[repeat]
                fit = surpyval.Weibull.fit_bayes(data.time, 1 - data.failed, data.count, **options)
                return fit.quantile_cri(0.1, alpha_ci=0.1), fit.cri(20, alpha_ci=0.1)

            (mine, (fit, limits)), (peer, _) = in_turns([(ours, 7), (theirs, 1)], 7)
            yield Result(
                f"Weibull fit with two intervals, {failures:,} failures, {label} priors; peer: surpyval",
                mine,
                peer,
                f"{target}x",
                peer > target * mine,
                f"limits within {np.abs(limits / _grid_intervals(fit, 20) - 1).max():.0e} of a dense grid",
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
            min(arviz_versions.ess(np.asarray(one.posterior[name]), "bulk") for name in PRIORS)
            for one in (fit.idata, trace)
        ]
        accuracy = (
            "worst miss {:.1f} Monte Carlo errors, by hand {:.1f}; ESS {:,.0f}, by hand {:,.0f}".format(
                *misses, *sizes
            )
        )
        yield Result(
            f"repeat NUTS fit, {label}; peer: by hand",
            mine,
            peer,
            f"{target}x",
            peer > target * mine,
            accuracy,
        )


def first_nuts() -> Iterator[Result]:
    data = weibull_test(36, 10, 0)
    columns = f"{np.repeat(data.time, data.count).tolist()}, {np.repeat(data.failed, data.count).tolist()}"
    ours = "import lifetest as lt; print(lt.fit(lt.LifeData({}), {!r}, None, 'nuts', 1)['shape'].mean())"
    programs = {family: ours.format(columns, family) for family in ("weibull", "gamma")}
    programs["by hand"] = f"from typing import Any\n{inspect.getsource(by_hand)}\nby_hand({columns}, 1)"
    with tempfile.TemporaryDirectory() as folder:

        def run(place: int, turn: int) -> str:
            """Each program has a cache for each turn, which is empty the first time."""
            own = f"{folder}/{place}-{turn}"
            caches = {"PYTENSOR_FLAGS": f"base_compiledir={own}", "NUMBA_CACHE_DIR": own}
            return in_new_process(list(programs.values())[place], env=os.environ | caches)

        for cache in ("empty", "filled"):
            found = in_turns([(partial(run, place), 1) for place in range(len(programs))], 3)
            times, means = (dict(zip(programs, column, strict=True)) for column in zip(*found, strict=True))
            for family, peer, most in (("weibull", "by hand", 1), ("gamma", "weibull", 1.5)):
                yield Result(
                    f"first NUTS fit of a {family}, whole process, compiler cache {cache}; peer: {peer}",
                    times[family],
                    times[peer],
                    f"within {most}x",
                    times[family] <= most * times[peer],
                    f"mean shape {float(means[family]):.3f}, "
                    f"by quadrature {lt.fit(data, family)['shape'].mean():.3f}",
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
    mean = next(line.split()[4] for line in output.splitlines() if line.startswith("rate"))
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
