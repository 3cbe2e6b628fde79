"""Maxima against values found by other programs, and default fits of the same data."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import lifetest as lt

SHARED = Path(__file__).parents[3].parent / "shared"
needs_shared = pytest.mark.skipif(not (SHARED / "data").is_dir(), reason="the shared data are absent")
SOLAR = {"formula": "arrhenius(temp_c)", "reference": {"temp_c": 19.85}}
STEPS = lt.StepStress(changes=[5], temp_c=[19.85, 79.85])


def load(name, **extras):
    table = pd.read_csv(SHARED / "data" / f"{name}.csv")
    expected = json.loads((SHARED / "data/structured.json").read_text())[f"{name}.csv"][
        "recomputed_with_scipy"
    ]
    if "lower" in table:
        return lt.LifeData.from_intervals(table["lower"], table["upper"], table["count"]), expected
    return lt.LifeData(
        table["time"], table["status"], table["count"], cause=table.get("mode"), **extras
    ), expected


def close(expected):
    return pytest.approx(expected, rel=1e-5)


def check_system(best, expected):
    for key, value in expected.items():
        time = float(key.partition("(")[2].rstrip(")") or "inf")
        if key.startswith("probability"):
            assert [best.incidence(mode, time) for mode in (1, 2)] == close(list(value.values()))
        elif key.startswith("reliability"):
            assert best.reliability(time) == close(value)
    assert [best.quantile(0.1), best.mean_life()] == close([expected["b10"], expected["mean"]])


def check_default_fit(data, family, best, **options):
    fit = lt.fit(data, family, **options)
    assert fit.method != "nuts"
    for name, value in best.params.items():
        lower, upper = fit[name].interval(0.98)
        assert lower < value < upper, name
    return fit


@needs_shared
@pytest.mark.parametrize("name", ["device_g", "shock_absorber", "armature_bars", "hoel_mice_progressive"])
def test_weibull_causes(name):
    data, expected = load(name)
    best, expected = lt.mle(data, lt.CompetingRisks("weibull")), expected["weibull_by_mode"]
    assert best.log_likelihood == close(expected["loglik"])
    assert best.params == close(
        {f"{j}.{key}": expected[f"mode_{j}"][key] for j in "12" for key in ("shape", "scale")}
    )
    check_system(best, expected["system"])
    assert not check_default_fit(data, lt.CompetingRisks("weibull"), best).warnings


@needs_shared
def test_hoel_with_constant_hazards_and_with_a_common_shape():
    data, expected = load("hoel_mice_progressive")
    best = lt.mle(data, lt.CompetingRisks("exponential"))
    found = [1 / best["1.rate"], 1 / best["2.rate"], best.log_likelihood, best.incidence(1, np.inf)]
    assert found == close(list(expected["exponential_by_mode"].values()))
    best = lt.mle(data, family := lt.CompetingRisks("weibull", shared="shape"))
    assert [*best.params.values(), best.log_likelihood] == close(
        list(expected["weibull_common_shape"].values())
    )
    check_default_fit(data, family, best)


@needs_shared
def test_solar_device_has_causes_and_steps():
    data, expected = load("solar_lighting_step_stress", profile=STEPS)
    best, expected = lt.mle(data, lt.CompetingRisks("weibull"), **SOLAR), expected["weibull_by_mode"]
    assert best.log_likelihood == close(expected["loglik"])
    for mode in "12":
        own = expected[f"mode_{mode}"]
        found = [best[f"{mode}.{name}"] for name in ("arrhenius(temp_c)", "shape", "scale")]
        assert found == close([own["activation_energy_ev"], own["shape"], own["scale_at_293k"]])
        assert best.cause(mode).at(temp_c=19.85).quantile(0.1) == close(own["b10_at_293k"])
    check_system(best.at(temp_c=19.85), expected["system_at_293k"])
    check_default_fit(data, lt.CompetingRisks("weibull"), best, **SOLAR)


@needs_shared
@pytest.mark.parametrize(
    ("name", "key"), [("device_g", "weibull_modes_ignored"), ("lfp1370", "weibull_plain")]
)
def test_a_plain_weibull_ignores_the_structure(name, key):
    data, expected = load(name)
    best = lt.mle(data, "weibull")
    found = [np.log(best["scale"]), best["shape"], best.log_likelihood]
    assert found == close([expected[key][one] for one in ("mu", "shape", "loglik")])
    check_default_fit(data, "weibull", best)


@needs_shared
def test_armature_bars_as_a_mixture():
    data, expected = load("armature_bars")
    best, expected = lt.mle(data, lt.Mixture("weibull", "weibull")), expected["weibull_mixture_modes_ignored"]
    parts = [expected[part][name] for part in ("early", "late") for name in ("shape", "scale")]
    assert list(best.params.values()) == close([expected["weight_early"], *parts])
    found = [best.log_likelihood, best.quantile(0.1), 1 - best.reliability(100)]
    assert found == close([expected["loglik"], expected["b10"], expected["cdf(100)"]])
    check_default_fit(data, lt.Mixture("weibull", "weibull"), best)


def stopped(data, end):
    return lt.LifeData(np.minimum(data.time, end), data.upper <= end, data.count)


@needs_shared
@pytest.mark.parametrize(
    ("key", "end"),
    [("weibull_limited", 1370), ("lognormal_limited", 1370), ("weibull_limited_stopped_at_100", 100)],
)
def test_limited_failure_population(key, end):
    data, expected = load("lfp1370")
    data, family, expected = stopped(data, end), lt.Defective(key.split("_")[0]), expected[key]
    best = lt.mle(data, family)
    found = [
        *best.params.values(),
        best.log_likelihood,
        1 - best.reliability(100),
        best.part("defective").quantile(0.9),
    ]
    keys = ["scale", "fraction_defective", "loglik", "cdf(100)", "b90_of_defectives"]
    assert found == close([expected.get("shape", expected["sigma"]), *map(expected.get, keys)])
    check_default_fit(data, family, best)


@needs_shared
@pytest.mark.parametrize("end", [1370, 100])
def test_right_truncation(end):
    data, expected = load("lfp1370")
    seen, expected = data.upper <= end, expected[f"weibull_right_truncated_at_{end}"]
    data = lt.LifeData(data.time[seen], None, data.count[seen], right_truncation=end)
    best = lt.mle(data, "weibull")
    assert [*best.params.values(), best.log_likelihood] == close(
        [expected[key] for key in ("shape", "scale", "loglik")]
    )
    check_default_fit(data, "weibull", best)


@needs_shared
def test_ball_bearings_have_a_regular_maximum():
    data, expected = load("ball_bearings")
    best = lt.mle(data, lt.Shifted("weibull"))
    assert best.params | {"loglik": best.log_likelihood, "b10": best.quantile(0.1)} == close(
        expected["weibull3"]
    )
    check_default_fit(data, lt.Shifted("weibull"), best)


@needs_shared
@pytest.mark.parametrize("family", ["weibull", "lognormal"])
def test_heat_exchanger_forecast(family):
    data, expected = load("heat_exchanger_cohorts")
    best, expected = lt.mle(data, family), expected[family]
    found = [best["scale"], best.log_likelihood, *best.forecast(1)]
    assert found == close([expected[key] for key in ("scale", "loglik", "expected_cracks_next_year")])
    lower, upper = check_default_fit(data, family, best).forecast(1).returns.interval()
    assert lower < found[-1] < upper


def test_incidences_differ_from_the_causes_own_probabilities():
    times = [45, 130, 290, 805, 610, 720, 880, 950, 1000, 1000]
    data = lt.LifeData(times, [1] * 8 + [0] * 2, cause=["seal"] * 4 + ["bearing"] * 4 + [None] * 2)
    best = lt.mle(data, lt.CompetingRisks("weibull"))
    shares = [best.incidence("seal", 1000), best.incidence("bearing", 1000), best.reliability(1000)]
    assert shares == pytest.approx([0.40550, 0.39954, 0.19496], abs=1e-5)
    alone = [1 - best.cause("seal").reliability(1000), 1 - best.without("seal").reliability(1000)]
    assert alone == pytest.approx([0.43987, 0.65194], abs=1e-5)


@pytest.mark.parametrize(
    ("entry", "expected"), [(0, [2.00211, 42.5818, 0.25]), (10, [1.60723, 38.0204, 0.27255])]
)
def test_small_defective_share(entry, expected):
    data = lt.LifeData([12, 25, 33, 48, 70, 500], [1, 1, 1, 1, 1, 0], [1, 1, 1, 1, 1, 15], entry=entry)
    best = lt.mle(data, lt.Defective("weibull"))
    assert list(best.params.values()) == pytest.approx(expected, rel=3e-5)
    check_default_fit(data, lt.Defective("weibull"), best)


def test_a_mixture_of_counted_rows_has_its_regular_maximum():
    data = lt.LifeData([10, 20, 30, 200, 250, 300, 350], count=[2, 4, 2, 1, 3, 3, 1])
    best = lt.mle(data, lt.Mixture("weibull", "weibull"))
    assert list(best.params.values()) == close([0.5, 3.17641, 22.4033, 7.07438, 293.542])
    assert not check_default_fit(data, lt.Mixture("weibull", "weibull"), best).warnings


@pytest.mark.parametrize("family", ["shifted_exponential", lt.Shifted("exponential")])
def test_a_threshold_under_a_formula_has_its_maximum_where_two_levels_first_failures_meet_it(family):
    cool, hot = np.array([110, 130, 170, 260]), np.array([25, 31, 40, 62])
    data = lt.LifeData([*cool, *hot], covariates={"v": [0] * 4 + [1] * 4})
    best, ages = lt.mle(data, family, formula="v", reference={"v": 0}), np.append(cool, hot * 110 / 25)
    assert best.params == close({"rate": 1 / (ages - 110).mean(), "location": 110, "v": np.log(25 / 110)})
    assert best.boundary == ("location",)


def test_a_threshold_without_a_maximum_is_refused_but_fitted():
    data = lt.LifeData([410, 520, 640, 790, 1010])
    with pytest.raises(lt.NoMaximumError, match="nears the first failure"):
        lt.mle(data, lt.Shifted("weibull"))
    fit = lt.fit(data, lt.Shifted("weibull"))
    assert fit.method == "importance"
    assert 0 < fit["location"].median() < 410
