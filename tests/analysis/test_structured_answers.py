"""Posteriors of the structures against grids and closed forms, and the questions asked of them."""

import pickle

import numpy as np
import pytest
from cases import within_error
from scipy import special, stats

import lifetest as lt
from lifetest.analysis.nonparametric import aalen_johansen

TIMES = np.array([45, 130, 290, 805, 610, 720, 880, 950, 1000, 1000.0])
CAUSES = ["seal"] * 4 + ["bearing"] * 4 + [None] * 2
MODES = lt.LifeData(TIMES, [1] * 8 + [0] * 2, cause=CAUSES)
RATES = {"seal.rate": "gamma(2, 900)", "bearing.rate": "gamma(1, 900)"}
DEFECTS = lt.LifeData([12, 25, 33, 48, 70, 500], [1, 1, 1, 1, 1, 0], [1, 1, 1, 1, 1, 15])
TWO_LOTS = lt.LifeData([10, 20, 30, 200, 250, 300, 350], count=[2, 4, 2, 1, 3, 3, 1])
FIVE = lt.LifeData([410, 520, 640, 790, 1010])
SHARES = np.array([0.05, 0.5, 0.95])


def middles(low, high, size):
    return low + (high - low) * (np.arange(size) + 0.5) / size


def check_against_grid(fit, axes, log_masses, allowed=0.004):
    """Each parameter's CDF at the edges of a grid's cells. `axes` map a name to its cells' upper edges."""
    masses = special.softmax(log_masses)
    for place, (name, edges) in enumerate(axes.items()):
        below = masses.sum(axis=tuple(np.delete(np.arange(masses.ndim), place))).cumsum()
        assert np.abs(fit[name].cdf(edges) - below).max() < allowed + 3 * (fit.error or 0), name


@pytest.fixture(scope="module")
def weibull_causes():
    return lt.fit(MODES, lt.CompetingRisks("weibull"), seed=1)


@pytest.fixture(scope="module")
def defects():
    return lt.fit(DEFECTS, lt.Defective("weibull"), seed=1)


@pytest.fixture(scope="module")
def two_lots():
    return lt.fit(TWO_LOTS, lt.Mixture("weibull"), seed=1)


def test_constant_hazards_have_gamma_and_beta_answers():
    fit, total = lt.fit(MODES, lt.CompetingRisks("exponential"), RATES), 900 + TIMES.sum()
    assert fit.method == "exact"
    assert fit["seal.rate"].ppf(SHARES) == pytest.approx(stats.gamma.ppf(SHARES, 6) / total, rel=1e-8)
    assert fit.without("seal").mean_life().mean() == pytest.approx(total / 4, rel=1e-8)
    assert fit.hazard(50).ppf(SHARES) == pytest.approx(stats.gamma.ppf(SHARES, 11) / total, rel=2e-3)
    assert fit.incidence("seal", np.inf).ppf(SHARES) == pytest.approx(stats.beta.ppf(SHARES, 6, 5), abs=1e-3)
    assert fit.failure_count(within=300).mean() == pytest.approx(2 - 2 * (1 + 300 / total) ** -11, rel=1e-3)
    evidence = special.gammaln([6, 5]).sum() + 3 * np.log(900) - 11 * np.log(total)
    assert fit.log_evidence() == pytest.approx(evidence)


def test_each_cause_is_the_plain_fit_with_the_others_censored(weibull_causes):
    alone = lt.fit(lt.LifeData(TIMES, [cause == "seal" for cause in CAUSES]), "weibull")
    assert weibull_causes.method == "quadrature"
    for ours, plain in (
        (weibull_causes["seal.rate"], alone["rate"]),
        (weibull_causes.cause("seal").quantile(0.1), alone.quantile(0.1)),
    ):
        assert ours.ppf(SHARES) == pytest.approx(plain.ppf(SHARES), rel=1e-6)
    shares = [weibull_causes.incidence(cause, 800).draws for cause in ("seal", "bearing")]
    assert sum(shares) + weibull_causes.reliability(800).draws == pytest.approx(1)
    both = (
        weibull_causes.cause("seal").reliability(800).draws
        * weibull_causes.without("seal").reliability(800).draws
    )
    assert both == pytest.approx(weibull_causes.reliability(800).draws)
    assert "independent" in repr(weibull_causes.without("seal"))


def test_the_joint_route_agrees_with_the_factors(weibull_causes):
    joint = lt.fit(MODES, lt.CompetingRisks("weibull"), method="importance")
    assert joint.quantile(0.1).cdf(weibull_causes.quantile(0.1).ppf(SHARES)) == pytest.approx(
        SHARES, abs=0.006
    )
    assert joint.log_evidence() == pytest.approx(weibull_causes.log_evidence(), abs=0.01)


def test_unknown_causes_and_intervals_are_solved_jointly():
    """With constant hazards, a cause's share of a failure's chance is its share of the rate."""
    lower, upper = np.array([[0, 200, 200, 350, 500, 900], [200, 500, 500, 350, 900, np.inf]])
    data = lt.LifeData.from_intervals(
        lower, upper, [2, 3, 1, 4, 1, 5], cause=["seal", "seal", "bearing", None, None, None]
    )
    fit = lt.fit(data, lt.CompetingRisks("exponential"), RATES)
    assert fit.method == "importance"
    rates = middles(0, 0.004, 400)
    seal, bearing = rates[:, None], rates
    rate = seal + bearing
    logs = (
        np.log(seal)
        - 900 * rate
        + 5 * np.log(seal / rate)
        + np.log(bearing / rate)
        + 4 * np.log(rate)
        - (4 * 350 + 5 * 900) * rate
    )
    for start, stop, count in ((0, 200, 2), (200, 500, 4), (500, 900, 1)):
        logs += count * np.log(np.exp(-rate * start) - np.exp(-rate * stop))
    check_against_grid(fit, dict.fromkeys(RATES, rates + 5e-6), logs)
    with pytest.raises(lt.NoClosedFormError, match="do not factorise"):
        lt.fit(data, lt.CompetingRisks("exponential"), method="exact")


def test_a_cause_that_never_struck_is_left_to_its_prior():
    family = lt.CompetingRisks({"seal": "weibull", "bearing": "weibull", "shaft": "exponential"})
    assert any("'shaft' has no failure" in message for message in lt.fit(MODES, family).warnings)
    with pytest.raises(lt.NoMaximumError, match="'shaft'"):
        lt.mle(MODES, family)


def test_each_cause_has_its_own_coefficient_and_threshold():
    truth = {"a.rate": 0.01, "a.location": 30, "a.x": -1, "b.shape": 1, "b.scale": 200, "b.x": 0.5}
    family, options = (
        lt.CompetingRisks({"a": lt.Shifted("exponential"), "b": "weibull"}),
        {"formula": "x", "reference": {"x": 0}},
    )
    data = lt.simulate(lt.TypeI(60, 150), family, truth, 3, covariates={"x": [0, 1]}, **options)
    fit = lt.fit(data, family, **options)
    assert all(0.002 < fit[name].cdf(value) < 0.998 for name, value in truth.items())
    assert fit.at(x=0).cause("a").quantile(0.1).median() == fit.cause("a").at(x=0).quantile(0.1).median()
    factor = fit.cause("b").acceleration_factor({"x": 0}, {"x": 1})
    assert factor.draws == pytest.approx(np.exp(fit["b.x"].draws), rel=1e-9)
    further = fit.remaining_failures(running="all") - 150
    assert (further < 40).sum(axis=1).mean() == pytest.approx(fit.failure_count(within=40).mean(), rel=0.03)
    with pytest.raises(lt.LifetestError, match="name a condition"):
        fit.incidence("a", 10)


def test_an_average_answers_by_cause(weibull_causes):
    fits = {"weibull": weibull_causes, "exponential": lt.fit(MODES, lt.CompetingRisks("exponential"), RATES)}
    both = lt.average(fits)
    for ask in (lambda fit: fit.incidence("seal", 500), lambda fit: fit.without("seal").reliability(500)):
        assert ask(both).mean() == pytest.approx(
            sum(both.probabilities[key] * ask(fits[key]).mean() for key in fits)
        )


def test_the_ridge_of_a_defective_share_against_a_grid():
    times = 100 * middles(0, 1, 25) ** 2.4
    data = lt.LifeData([*times, 100], [1] * 25 + [0], [1] * 25 + [4131])
    priors = {"shape": "lognormal(0, 1)", "scale": "lognormal(4, 5)", "fraction": "log_uniform(0.001, 1)"}
    fit = lt.fit(data, lt.Defective("weibull"), priors)
    ranges = {"shape": (-2, 0.3, 46), "scale": (0, 28, 140), "fraction": (np.log(0.001), 0, 140)}
    log_shape, log_scale, log_fraction = np.ix_(*(middles(*one) for one in ranges.values()))
    shape, scale = np.exp(log_shape), np.exp(log_scale)
    logs = stats.norm.logpdf(log_shape) + stats.norm.logpdf(log_scale, 4, 5)
    logs = logs + sum(stats.weibull_min.logpdf(time, shape, 0, scale) for time in times) + 25 * log_fraction
    logs += 4131 * np.log1p(-np.exp(log_fraction) * stats.weibull_min.cdf(100, shape, 0, scale))
    check_against_grid(
        fit, {name: np.exp(np.linspace(a, b, n + 1)[1:]) for name, (a, b, n) in ranges.items()}, logs
    )
    lower, upper = fit["fraction"].interval()
    assert fit.method == "importance" and upper > 30 * lower
    assert any("not clearly stopped" in message for message in fit.warnings)


def test_what_never_fails_is_infinite(defects):
    assert not defects.warnings
    with pytest.warns(lt.LifetestWarning, match="infinite"):
        assert defects.mean_life().mean() == np.inf
    assert defects.mean_life().interval(kind="hdi") == (np.inf, np.inf)
    assert defects.quantile(0.7).median() == defects.future_failure().median() == np.inf
    assert defects.quantile(0.25).cdf(1e200) == pytest.approx(1 - defects["fraction"].cdf(0.25), abs=1e-9)
    assert not defects.quantile([0.05, 0.25, 0.7]).summary().isna().any(axis=None)
    assert defects.reliability(np.inf).mean() == pytest.approx(1 - defects["fraction"].mean())
    assert defects.part("defective").quantile(0.5).median() < 60


def test_a_share_that_the_data_cannot_show_draws_a_warning():
    for data, message in (
        (FIVE, "any unit is immune"),
        (lt.LifeData(FIVE.time, right_truncation=3000), "right-truncated"),
    ):
        assert any(message in warning for warning in lt.fit(data, lt.Defective("exponential")).warnings)


def test_a_threshold_far_from_zero_is_no_conflict_with_its_prior():
    data = lt.LifeData(10 + stats.weibull_min.ppf(middles(0, 1, 15), 1.2))
    assert not lt.fit(data, lt.Shifted("weibull")).warnings


def test_many_times_after_a_threshold_are_condensed():
    data = lt.simulate(
        lt.TypeII(5000, 4000), lt.Shifted("weibull"), {"shape": 1.3, "scale": 10, "location": 50}, 1
    )
    fit = lt.fit(data, lt.Shifted("weibull"))
    short, params = fit.solution.specification.likelihood, {name: fit[name].draws[:50] for name in fit.priors}
    assert short.size < 400
    assert short(params) == pytest.approx(lt.log_likelihood(data, lt.Shifted("weibull"), params), abs=1e-4)


def test_burn_in_for_every_kind_of_model(defects, two_lots, weibull_causes):
    others = [lt.fit(FIVE, family) for family in (lt.Shifted("weibull"), "lognormal", "linear_hazard")]
    for fit, age in ((defects, 60), (two_lots, 50), (weibull_causes, 300), *((one, 450) for one in others)):
        now, later = fit.reliability([age, age + 100]).draws.T
        assert fit.reliability(100, age=age).draws == pytest.approx(later / now, abs=1e-9)
    assert defects.reliability(400, age=100).median() > 0.99 > 0.85 > defects.reliability(400).median()


def test_a_mixture_of_exponentials_against_a_grid():
    times, counts = np.array([1, 3, 8, 60, 150, 400.0]), np.array([4, 3, 2, 2, 3, 2])
    priors = {"weight": "beta(2, 2)", "early.rate": "lognormal(-3, 1.5)", "late.rate": "lognormal(-3, 1.5)"}
    fit = lt.fit(lt.LifeData(times, count=counts), lt.Mixture("exponential"), priors)
    free = middles(-9, 3, 120)
    weight, early, late = np.ix_(middles(0, 1, 50), np.exp(free), np.exp(free))
    logs = stats.beta.logpdf(weight, 2, 2) + sum(
        stats.norm.logpdf(np.log(rate), -3, 1.5) for rate in (early, late)
    )
    for time, count in zip(times, counts, strict=True):
        logs += count * np.log(
            weight * early * np.exp(-early * time) + (1 - weight) * late * np.exp(-late * time) + 1e-300
        )
    logs = np.where(early > late, logs, -np.inf)
    edges = np.exp(free + 0.05)
    check_against_grid(fit, {"weight": np.arange(1, 51) / 50, "early.rate": edges, "late.rate": edges}, logs)
    # The order keeps half of the prior.
    assert fit.log_evidence() == pytest.approx(special.logsumexp(logs) + np.log(2 * 0.02 * 0.1**2), abs=0.03)


def test_a_mixture_keeps_its_order_and_stays_off_the_spike(two_lots):
    assert (two_lots["early.scale"].draws < two_lots["late.scale"].draws).all()
    assert two_lots["early.shape"].ppf(0.99) < 8
    assert two_lots.part("late").quantile(0.632).median() == pytest.approx(
        two_lots["late.scale"].median(), rel=1e-3
    )
    by_medians = lt.fit(TWO_LOTS, lt.Mixture("gamma", "weibull"))
    assert (by_medians.part("early").quantile(0.5).draws < by_medians.part("late").quantile(0.5).draws).all()
    assert by_medians["weight"].median() == pytest.approx(0.5, abs=0.02)


def test_a_prior_that_allows_the_spike_draws_a_warning():
    fit = lt.fit(TWO_LOTS, lt.Mixture("weibull"), {"early.shape": "lognormal(0, 3)"})
    assert any("collapse" in message or "very narrow" in message for message in fit.warnings)


def test_a_maximum_that_one_family_nearly_matches_draws_a_warning():
    data = lt.LifeData(stats.weibull_min.ppf(middles(0, 1, 20), 0.8))
    with pytest.warns(lt.LifetestWarning, match="do not support two parts"):
        lt.mle(data, lt.Mixture("exponential"))


def test_one_population_does_not_support_two():
    data = lt.LifeData(stats.expon.ppf(middles(0, 1, 12)))
    assert any(
        "do not support two parts" in message for message in lt.fit(data, lt.Mixture("exponential")).warnings
    )


@pytest.mark.parametrize("priors", [None, {"rate": "gamma(2, 100)", "location": "uniform(-50, 600)"}])
def test_shifted_exponential_reproduces_its_closed_form(priors):
    plain = lt.fit(FIVE, "shifted_exponential", priors)
    exact, sampled = (
        lt.fit(FIVE, lt.Shifted("exponential"), priors, method) for method in ("auto", "importance")
    )
    assert exact.method == "exact" and exact.log_evidence() == plain.log_evidence()
    for ask in (lambda fit: fit["location"], lambda fit: fit.quantile(0.1), lambda fit: fit.reliability(500)):
        assert ask(exact).ppf(SHARES) == pytest.approx(ask(plain).ppf(SHARES), rel=1e-7)
        assert ask(sampled).cdf(ask(plain).ppf(SHARES)) == pytest.approx(SHARES, abs=0.005)
    assert lt.mle(FIVE, lt.Shifted("exponential")).params == pytest.approx({"rate": 1 / 264, "location": 410})


def test_three_parameter_weibull_against_a_grid():
    priors = {"shape": "lognormal(0.3, 0.6)", "scale": "lognormal(6, 1)", "location": "uniform(0, 410)"}
    ranges = {"shape": (-2, 2.6, 70), "scale": (2.5, 9.5, 100)}
    log_shape, log_scale, log_gap = np.ix_(
        *(middles(*one) for one in ranges.values()), middles(np.log(410), -24, 300)
    )
    logs = stats.norm.logpdf(log_shape, 0.3, 0.6) + stats.norm.logpdf(log_scale, 6, 1) + log_gap
    for time in FIVE.time:
        logs += stats.weibull_min.logpdf(
            time - 410 + np.exp(log_gap), np.exp(log_shape), 0, np.exp(log_scale)
        )
    edges = {name: np.exp(np.linspace(a, b, n + 1)[1:]) for name, (a, b, n) in ranges.items()}
    edges["location"] = 410 - np.exp(np.linspace(np.log(410), -24, 301)[1:])
    check_against_grid(lt.fit(FIVE, lt.Shifted("weibull"), priors), edges, logs)


@pytest.mark.parametrize("family", ["weibull", "gamma", "lognormal"])
def test_ties_at_the_first_failure_are_handled_or_refused(family):
    data = lt.LifeData([100, 110, 130, 190, 400], count=[4, 2, 1, 1, 1])
    fit = lt.fit(data, lt.Shifted(family))
    assert fit["location"].ppf(1) <= 95 and any("tied" in message for message in fit.warnings)
    with pytest.raises(lt.PriorError, match=r"4 failures are tied.*improper"):
        lt.fit(data, lt.Shifted(family), {"location": "uniform(0, 100)"})
    if family == "weibull":
        bounded = {"location": "uniform(0, 100)", "shape": "lognormal(0, 1, lower=1)"}
        assert lt.fit(data, lt.Shifted(family), bounded)["location"].ppf(0.9) > 95


def test_saving_pickling_and_replicating(defects, two_lots, weibull_causes, tmp_path):
    shifted = lt.fit(FIVE, lt.Shifted("weibull"), {"b10": "lognormal(5, 1)"})
    for fit in (defects, two_lots, weibull_causes, shifted):
        fit.save(tmp_path / "fit.nc")
        for copy in (lt.load(tmp_path / "fit.nc"), pickle.loads(pickle.dumps(fit))):
            assert (copy.family, copy.method) == (fit.family, fit.method)
            assert copy.reliability(450).interval() == pytest.approx(fit.reliability(450).interval())
            assert (copy.reliability(450).draws == fit.reliability(450).draws).all()
        repeats = fit.replicate(20)
        assert {test.units for test in repeats} == {fit.data.units}
        assert {cause for test in repeats for cause in test.causes} == set(fit.data.causes)


def test_a_fit_is_repeated_by_its_priors_and_in_another_unit(defects, weibull_causes):
    for fit in (defects, weibull_causes):
        family, data, limits = fit.solution.family, fit.data, fit.quantile(0.1).ppf(SHARES)
        assert lt.fit(data, family, fit.priors).quantile(0.1).ppf(SHARES) == pytest.approx(limits)
        seconds = lt.LifeData(3600 * data.time, data.failed, data.count, cause=data.cause)
        assert lt.fit(seconds, family).quantile(0.1).ppf(SHARES) == pytest.approx(3600 * limits, rel=0.01)


class Wear(lt.Family):
    name = "own wear"
    parameters = {"life": lt.Parameter(time_power=1)}

    def log_hazard(self, time, life):
        return lt.ops.log(time) - 2 * lt.ops.log(life)


@pytest.mark.parametrize(
    ("structure", "data"),
    [(lt.Defective, DEFECTS), (lt.Shifted, FIVE), (lt.Mixture, TWO_LOTS), (lt.CompetingRisks, MODES)],
)
def test_a_family_of_your_own_serves_as_a_part(structure, data):
    own, built_in = (lt.mle(data, structure(family)) for family in (Wear, "rayleigh"))
    assert list(own.params.values()) == pytest.approx(list(built_in.params.values()), rel=1e-5)
    assert own.quantile(0.1) == pytest.approx(built_in.quantile(0.1), rel=1e-5)


def test_right_truncated_posterior_against_a_grid():
    times, limits = np.array([[2, 5, 9, 4, 1.0], [12, 12, 12, 6, 3]])
    fit = lt.fit(lt.LifeData(times, right_truncation=limits), "exponential", {"rate": "gamma(3, 20)"})
    rate = middles(0, 1.5, 1500)[:, None]
    logs = stats.gamma.logpdf(rate[:, 0], 3, 0, 1 / 20) + (
        np.log(rate / -np.expm1(-rate * limits)) - rate * times
    ).sum(axis=1)
    check_against_grid(fit, {"rate": rate[:, 0] + 5e-4}, logs, 1e-4)
    assert all(test.failed.all() and (test.upper <= test.right_truncation).all() for test in fit.replicate(5))


def test_aalen_johansen_by_hand():
    data = lt.LifeData([1, 2, 3, 4, 4, 5], [1, 0, 1, 1, 1, 0], cause=["a", None, "b", "a", "b", None])
    times, found = aalen_johansen(data)
    assert times.tolist() == [1, 3, 4]
    assert found["a"] == pytest.approx([1 / 6, 1 / 6, 1 / 6 + 5 / 24])
    assert found["b"] == pytest.approx([0, 5 / 24, 10 / 24])


def test_plots_draw_each_cause(weibull_causes):
    ax = lt.plots.incidence(weibull_causes, [500, 900])
    curves = {line.get_label(): line.get_ydata() for line in ax.lines}
    assert curves["cause seal"] == pytest.approx(
        weibull_causes.incidence("seal", [500, 900]).median(), abs=0.02
    )
    assert "Aalen-Johansen" in curves
    labels = lt.plots.probability_paper(weibull_causes).get_legend_handles_labels()[1]
    assert labels == ["by cause bearing alone", "by cause seal alone"]


def test_questions_that_do_not_apply_are_refused(defects, weibull_causes):
    for ask, message in (
        (lambda: defects.incidence("seal", 1), "does not tell causes apart"),
        (lambda: weibull_causes.cause("sael"), "did you mean 'seal'"),
        (lambda: weibull_causes.without("seal", "bearing"), "keep at least one"),
        (lambda: weibull_causes.part("early"), "only a Mixture"),
        (lambda: defects.part("early"), "choose from defective"),
        (lambda: defects.part("defective").next_failure(), "ages"),
    ):
        with pytest.raises(lt.LifetestError, match=message):
            ask()


@pytest.mark.slow
@pytest.mark.parametrize("sampler", ["nutpie", "pymc"])
@pytest.mark.parametrize(
    ("data", "family"),
    [
        (MODES, lt.CompetingRisks({"seal": "weibull", "bearing": "lognormal"})),
        (
            lt.LifeData.from_intervals(
                [0, 0, 5, 5, 12], [5, 5, 12, 12, np.inf], [6, 1, 3, 7, 8], cause=[*"abab", None]
            ),
            lt.CompetingRisks("weibull"),
        ),
        (DEFECTS, lt.Defective("weibull")),
        (TWO_LOTS, lt.Mixture("weibull")),
        (TWO_LOTS, lt.Mixture("gamma", "weibull")),
        (FIVE, lt.Shifted("weibull")),
    ],
    ids=lambda one: getattr(one, "name", ""),
)
def test_nuts_agrees(data, family, sampler):
    fit = lt.fit(data, family)
    sampled = lt.fit(data, family, method="nuts", seed=1, sampler=sampler, chains=2)
    for name, ess in sampled.summary()["ess_bulk"].items():
        found = sampled[name].cdf(fit[name].ppf(SHARES))
        assert (np.abs(found - SHARES) < 5 * np.sqrt(SHARES * (1 - SHARES) / ess) + 0.005).all(), name


@pytest.mark.filterwarnings("error::lifetest.LifetestWarning")
def test_a_hazard_that_underflows_in_the_tails_has_a_mean():
    hazard = lt.fit(DEFECTS, lt.Defective("weibull"), seed=1).hazard([200, 500])
    assert within_error(hazard.mean(), hazard.draws.mean(axis=0), hazard.draws.std(axis=0) / np.sqrt(2000))


def test_an_endless_shortest_interval_holds_its_level_and_no_more():
    lives = lt.fit(DEFECTS, lt.Defective("weibull"), seed=1).quantile([0.01, 0.15, 0.5])
    lower, upper = lives.interval(0.9, "hdi")
    assert upper[0] < np.inf and list(upper[1:]) == [np.inf] * 2 and lower[2] == np.inf
    assert within_error((lives.draws[:, 1] < lower[1]).mean(), 0.1, np.sqrt(0.09 / 2000))


def test_a_part_does_not_take_the_field_for_empty():
    part = lt.fit(DEFECTS, lt.Defective("weibull"), seed=1).part("defective")
    for ask in (part.next_failure, lambda: part.forecast(1, period=30, shipments=10)):
        with pytest.raises(lt.LifetestError, match="which units are in this part"):
            ask()
    returns = part.forecast(1, period=30, shipments=10, running=[]).returns.mean()
    assert returns == pytest.approx(10 * (1 - part.reliability(30).mean()), rel=5e-3)


@pytest.mark.parametrize(("family", "name", "power"), [("rayleigh", "scale", 1), ("exponential", "rate", -1)])
def test_a_far_earlier_part_is_not_held_back_by_its_default_prior(family, name, power):
    early, late = (lt.simulate(lt.TypeII(30, 30), family, {name: size**power}, 1) for size in (1.0, 1e7))
    fit = lt.fit(lt.LifeData(np.append(early.time, late.time)), lt.Mixture(family))
    assert not fit.warnings
    assert fit[f"early.{name}"].interval() == pytest.approx(lt.fit(early, family)[name].interval(), rel=0.02)
