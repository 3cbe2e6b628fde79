"""NUTS against computed posteriors. Each family is compiled once, so this file is run by one worker."""

import _thread
import signal
import subprocess
import sys
import threading

import arviz as az
import numpy as np
import pytest
from cases import (
    APPLIANCE_PRIORS,
    CONJUGATE,
    FAMILIES,
    NINE_SCHEMES,
    SCHEMES,
    WEIBULL_PRIORS,
    Bathtub,
    by_class,
    oracle_terms,
    simulated,
    within_error,
)
from scipy import special, stats
from zoo import arguments

import lifetest as lt
from lifetest import ops
from lifetest.core.numerics.optimize import Mode
from lifetest.inference import arviz_versions
from lifetest.inference.sampling import compiled, nuts


@pytest.mark.parametrize("scheme", [*NINE_SCHEMES, lt.TypeI(5, 0.01)], ids=by_class)
@pytest.mark.parametrize("family", CONJUGATE)
def test_nuts_matches_the_closed_form(family, scheme):
    check = lt.check_nuts(lt.fit(simulated(scheme, family), family, CONJUGATE[family], "nuts", seed=1))
    assert check.passed and check.divergences == 0, repr(check)
    assert "agrees with the closed form" in check.verdict


def test_the_check_rejects_a_likelihood_that_drops_the_survivors(appliances, appliance_fit):
    wrong = lt.fit(
        lt.LifeData(appliances.time[appliances.failed]), "linear_hazard", APPLIANCE_PRIORS, "nuts", seed=1
    )
    check = lt.check_nuts(wrong.idata, appliance_fit)
    assert not check
    assert check.verdict.startswith("FAILED") and "misses the closed form" in check.verdict


def test_a_location_below_zero_does_not_diverge():
    priors = {"rate": "gamma(5, 0.1)", "location": "uniform(-100, 100)"}
    assert lt.check_nuts(lt.fit(lt.datasets.load("bain"), "shifted_exponential", priors, "nuts", seed=1))


@pytest.mark.parametrize("scheme", [lt.TypeII(20, 12), lt.TypeI(10_000, 1.0), SCHEMES[-1]], ids=by_class)
def test_nuts_matches_quadrature(scheme):
    check = lt.check_nuts(lt.fit(simulated(scheme, "weibull"), "weibull", WEIBULL_PRIORS, "nuts", seed=1))
    assert check.passed and "quadrature" in check.verdict, repr(check)


@pytest.mark.slow
@pytest.mark.parametrize(
    "family", ["lognormal", "loglogistic", "gamma", "gompertz", "generalized_exponential", Bathtub]
)
def test_nuts_matches_quadrature_for_the_other_families(family):
    for scheme in (lt.TypeII(40, 25), SCHEMES[-1]):
        check = lt.check_nuts(lt.fit(simulated(scheme, "weibull"), family, method="nuts", seed=1))
        assert check.passed, repr(check)


@pytest.mark.slow
def test_nuts_takes_a_tabulated_prior(appliances):
    fit = lt.fit(appliances, "exponential", {"rate": stats.fisk(3, scale=0.01)}, "nuts", seed=1)
    assert lt.check_nuts(fit)


def test_three_parameters_match_importance_sampling_from_the_prior():
    data, names = simulated(lt.TypeII(15, 10), "polynomial_hazard"), FAMILIES["polynomial_hazard"][0]
    fit = lt.fit(data, "polynomial_hazard", dict.fromkeys(names, "gamma(3, 8)"), seed=1)
    draws = dict(zip(names, np.random.default_rng(1).gamma(3, 1 / 8, (3, 200_000, 1)), strict=True))
    logs = oracle_terms("polynomial_hazard", draws, data) @ data.count
    weights, table = special.softmax(logs), fit.summary()
    assert fit.method == "nuts"
    assert within_error(
        fit.log_evidence(), special.logsumexp(logs) - np.log(200_000), 2 * np.sqrt(weights @ weights)
    )
    assert within_error(
        table["mean"],
        [weights @ values[:, 0] for values in draws.values()],
        table["sd"] / np.sqrt(table["ess_bulk"]),
    )
    for estimate in (fit.quantile(0.5), fit.mean_life(), fit.next_failure(2), fit.failure_count(within=0.3)):
        assert within_error(estimate.draws.mean(), estimate.mean(), estimate.std() / np.sqrt(4000))


def test_a_nuts_fit_answers_like_the_exact_one(appliances, appliance_fit, tmp_path):
    before, fit = (
        len(compiled._COMPILED),
        lt.fit(appliances, "linear_hazard", APPLIANCE_PRIORS, "nuts", seed=1),
    )
    again = lt.fit(appliances, "linear_hazard", APPLIANCE_PRIORS, "nuts", seed=1)
    assert len(compiled._COMPILED) <= before + 1
    assert np.array_equal(fit["rate"].draws, again["rate"].draws)
    size = fit.summary()["ess_tail"].min()
    for ask in (
        lambda one: one["rate"],
        lambda one: one.hazard(9),
        lambda one: one.mean_life(),
        lambda one: one.future_failure(3, 10),
    ):
        ours, exact = ask(fit), ask(appliance_fit)
        error = exact.std() / np.sqrt(size)
        assert within_error([ours.mean(), ours.median()], [exact.mean(), exact.median()], 1.3 * error)
        # Modes and shortest intervals from draws converge like the cube root of their number.
        assert within_error(
            [ours.mode(), *ours.interval(0.9, "hdi")],
            [exact.mode(), *exact.interval(0.9, "hdi")],
            exact.std() / size ** (1 / 3),
        )
    assert float(fit.dic()) == pytest.approx(101.58, abs=0.2)
    assert fit.log_evidence() == appliance_fit.log_evidence()
    assert az.summary(fit.idata).shape[0] == 2 and fit.idata.sample_stats["energy"].shape == (4, 1000)
    fit.save(tmp_path / "fit.nc")
    assert repr(lt.load(tmp_path / "fit.nc")) == repr(fit)


@pytest.mark.parametrize(
    "data",
    [
        *(
            lt.LifeData(size * np.array([3, 7, 12, 18, 26, 30]), [1, 1, 1, 1, 1, 0], [1] * 5 + [2])
            for size in (1e-9, 1e9)
        ),
        lt.LifeData([12, 31, 47, 60], [1, 1, 1, 0], [1, 1, 1, 4997]),
        lt.LifeData([0, 4, 9, 15, 22], [0, 1, 1, 1, 0]),
        lt.LifeData([24, 48, 72, 72], [1, 1, 1, 0], [2, 5, 6, 17]),
        pytest.param(
            lt.LifeData([30, 45, 50, 70], [1, 0, 1, 0], 4, entry=[25, 40, 10, 65]), marks=pytest.mark.slow
        ),
    ],
    ids=["tiny unit", "huge unit", "heavy censoring", "zero time", "ties", "late entry"],
)
@pytest.mark.parametrize("family", ["weibull", "linear_hazard"])
def test_nuts_on_hard_inputs_with_default_priors(family, data):
    check = lt.check_nuts(lt.fit(data, family, method="nuts", seed=1))
    assert check.passed, repr(check)


def test_nuts_reports_an_infinite_mean():
    fit = lt.fit(lt.TypeI(12, 500).observe([]), "exponential", {"rate": "gamma(1, 1000)"}, "nuts", seed=1)
    with pytest.warns(lt.LifetestWarning, match="does not exist"):
        assert fit.mean_life().mean() == np.inf


@pytest.mark.parametrize(
    ("options", "words"),
    [({"draws": 20}, "ESS below"), ({"draws": 12}, "R-hat"), ({"target_accept": 0.02}, "divergences")],
)
def test_a_bad_run_warns_in_plain_words(appliances, options, words):
    with pytest.warns(lt.LifetestWarning, match=words):
        fit = lt.fit(appliances, "linear_hazard", APPLIANCE_PRIORS, "nuts", seed=1, **options)
    assert words in repr(fit)
    assert not lt.check_nuts(fit)


def test_nuts_is_calibrated():
    assert lt.calibrate(
        lt.HybridTypeI(15, 8, 1.0), "weibull", WEIBULL_PRIORS, "nuts", 100, seed=1, progress=False
    )


STRUCTURES = [
    "formula",
    "steps",
    "distant batches",
    "causes",
    "masked causes",
    "defective",
    "mixture",
    "shifted",
    "no failures",
    "polynomial_hazard",
]


@pytest.mark.parametrize(
    "name", ["close batches", *(pytest.param(name, marks=pytest.mark.slow) for name in STRUCTURES)]
)
def test_nuts_matches_another_route_on_structures(name):
    check = lt.check_nuts(lt.fit(**arguments(name), method="nuts", seed=1))
    assert check.passed, repr(check)


@pytest.mark.slow
def test_nuts_keeps_a_location_below_every_conditions_first_failure():
    fit = lt.fit(**arguments("formula and a location"), method="nuts", seed=1)
    specification, table = fit.solution.specification, fit.summary()
    assert not fit.divergences
    # A plain grid over the free coordinates, well past the draws on every side.
    free = specification.to_free(fit.solution.draws)
    axes = [np.linspace(row.min() - row.std(), row.max() + row.std(), 90) for row in free]
    params, heights = specification.evaluated(np.reshape(np.meshgrid(*axes), (3, -1)))
    for name, values in params.items():
        below = special.softmax(heights) @ (values < table["median"][name])
        assert within_error(below, 0.5, 0.5 / np.sqrt(table["ess_bulk"][name]) + 0.005)


def test_new_data_and_their_default_priors_need_no_compiling():
    lt.fit(simulated(lt.TypeII(20, 12), "weibull"), "weibull", method="nuts", seed=1, draws=20)
    before = len(compiled._COMPILED)
    for data in (lt.TypeI(5000, 1).observe([0.25, 0.5, 1]), lt.LifeData([3e4, 7e4, 8e4, 2e5])):
        assert lt.check_nuts(lt.fit(data, "weibull", method="nuts", seed=1))
    assert len(compiled._COMPILED) == before


def test_nuts_follows_a_family_whose_code_has_changed(appliances):
    class Duty(lt.Family):
        name, parameters, share = "test_duty", {"rate": lt.Parameter(-1)}, 0.3

        def log_hazard(self, time, rate):
            return ops.log(self.share * rate) + 0 * time

        def cumulative_hazard(self, time, rate):
            return self.share * rate * time

    for Duty.share in (0.3, 0.7):
        fit = lt.fit(appliances, Duty, {"rate": "gamma(2, 2)"}, "nuts", seed=1)
        exact = stats.gamma(
            2 + appliances.failures, scale=1 / (2 + Duty.share * appliances.count @ appliances.time)
        )
        assert within_error(fit["rate"].mean(), exact.mean(), exact.std() / np.sqrt(1000))
    Duty.cumulative_hazard = lambda self, time, rate: (0.3 if ops.symbolic(rate) else 0.7) * rate * time
    with pytest.raises(lt.LifetestError, match="differs from NumPy's"):
        lt.fit(appliances, Duty, {"rate": "gamma(2, 2)"}, "nuts", seed=1)


class Constant(lt.Family):
    name, parameters = "test_constant", {"a": lt.Parameter(-1)}

    def __init__(self, rate):
        self.rate = rate

    def log_hazard(self, time, a):
        return ops.log(self.rate(a)) + 0 * time

    def cumulative_hazard(self, time, a):
        return self.rate(a) * time


def test_a_slice_of_a_familys_own_array_still_broadcasts(appliances):
    def rate(a):
        powers = ops.widen(a) ** np.array([1.0, 2.0])
        return a * (powers / powers[..., :1]).sum(-1)

    assert lt.check_nuts(lt.fit(appliances, Constant(rate), {"a": "gamma(2, 2)"}, "nuts", seed=1))


def test_a_density_that_differs_only_in_its_tail_is_refused(appliances):
    priors = {"a": "gamma(2, 2)"}
    far = float(lt.fit(appliances, "exponential", {"rate": priors["a"]})["rate"].ppf(0.98))
    family = Constant(lambda a: ops.where(a > far, 0.9 * a, a) if ops.symbolic(a) else a)
    with pytest.raises(lt.LifetestError, match="differs from NumPy's"):
        lt.fit(appliances, family, priors, "nuts", seed=1)


@pytest.mark.parametrize("sampler", ["nutpie", pytest.param("pymc", marks=pytest.mark.slow)])
def test_an_interrupt_stops_the_fit(appliances, sampler, monkeypatch):
    import nutpie
    import pymc as pm

    def interrupted(function):
        def run(*args, **options):
            if not timer.ident:
                timer.start()
            return function(*args, **options)

        return run

    timer = threading.Timer(0.2, _thread.interrupt_main)
    monkeypatch.setattr(nutpie, "sample", interrupted(nutpie.sample))
    monkeypatch.setattr(pm.NUTS, "astep", interrupted(pm.NUTS.astep))
    before = signal.signal(
        signal.SIGINT, signal.default_int_handler
    )  # a background job starts with it ignored
    try:
        with pytest.raises(KeyboardInterrupt):
            lt.fit(appliances, "linear_hazard", APPLIANCE_PRIORS, "nuts", draws=500_000, sampler=sampler)
    finally:
        signal.signal(signal.SIGINT, before)


@pytest.mark.slow
def test_first_fits_may_start_together_in_threads():
    script = """
from concurrent.futures import ThreadPoolExecutor
import lifetest as lt
data = lt.datasets.load("appliances")
def fit(family):
    return lt.check_nuts(lt.fit(data, family, method="nuts", seed=1)).passed
with ThreadPoolExecutor(6) as pool:
    assert all(pool.map(fit, ["weibull", "exponential", "rayleigh"] * 2))
"""
    result = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert result.returncode == 0, result.stderr


def test_a_peak_that_no_draw_reached_is_measured():
    modes = [Mode(np.array([centre, 0.0]), size * np.eye(2), 0.0, True) for centre, size in ((0, 2), (30, 1))]
    draws = 2 * np.random.default_rng(1).standard_normal((2, 1000))
    assert nuts.unvisited_share(modes, draws) == pytest.approx(0.2)
    draws[:, :150] = draws[:, :150] / 2 + [[30], [0]]
    assert nuts.unvisited_share(modes, draws) == 0


def test_the_effective_size_does_not_depend_on_the_unit():
    sticky = np.repeat(np.random.default_rng(1).standard_normal((4, 100)), 10, axis=1)
    assert arviz_versions.ess(1e-22 * sticky, "mean") == pytest.approx(arviz_versions.ess(sticky, "mean"))
