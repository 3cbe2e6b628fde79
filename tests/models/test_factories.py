"""The factories' models, evaluated without compiling."""

import faulthandler
import itertools
import warnings

import cloudpickle
import numpy as np
import pymc as pm
import pytensor
import pytest
from cases import FAMILIES, simulated
from pymc.initial_point import make_initial_point_expression
from pytensor.compile.mode import Mode
from scipy import integrate
from zoo import ZOO, arguments, coordinates

import lifetest as lt
from lifetest.inference.sampling import compiled, nuts
from lifetest.models.priors.dependent import Dependence, depending
from lifetest.models.priors.foreign import as_prior
from lifetest.models.priors.space import prior_transform
from lifetest.models.priors.transforms import PartlyLinear
from lifetest.models.priors.variables import prior_variable

PYTHON = Mode("py", None)
EVERYDAY = ("weibull, every kind of row", "formula and a location", "close batches", "formula and own family")
MODELS = [pytest.param(name, marks=() if name in EVERYDAY else pytest.mark.slow) for name in ZOO]


def evaluator(inputs, outputs):
    function = pytensor.function(inputs, outputs, mode=PYTHON, on_unused_input="ignore")

    def evaluate(*values):
        with np.errstate(all="ignore"):
            return function(*values)

    return evaluate


def transformed(model, values=None):
    """A model's point at values of its variables, or else where PyMC would start."""
    strategies = {one: (values or {}).get(one.name) for one in model.free_RVs}
    start = make_initial_point_expression(
        free_rvs=model.free_RVs,
        rvs_to_transforms=model.rvs_to_transforms,
        initval_strategies=strategies,
        return_transformed=True,
    )
    return evaluator([], start)()


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("name", ["masked causes", "defective", "mixture"])
def test_a_structures_density_is_built_without_warnings(name):
    assert lt.models.life_model(**arguments(name)).logp().ndim == 0


@pytest.mark.parametrize("name", MODELS)
def test_the_model_has_numpys_density_and_a_sound_start(name):
    space, model = coordinates(name), lt.models.life_model(**arguments(name))
    specification, density = space.specification, model.logp(jacobian=False)
    evaluate = evaluator(model.value_vars, [density, *pytensor.grad(density, model.value_vars)])
    for seed in range(2):
        params = space.params(space.point(space.start(seed)))
        expected = specification.full_likelihood(params)
        expected += sum(one.logpdf_given(params[key], params) for key, one in specification.priors.items())
        found, *slopes = evaluate(*transformed(model, nuts.initial_values(specification, params)))
        assert found == pytest.approx(expected, rel=1e-8)
        assert all(np.isfinite(slope).all() for slope in slopes)
    start, rng = transformed(model), np.random.default_rng(1)
    for _ in range(10):
        found = evaluate(*(value + rng.uniform(-1, 1, value.shape) for value in start))
        assert all(np.isfinite(value).all() for value in found)
    assert "CustomDist" not in model.str_repr()


@pytest.mark.parametrize("name", MODELS)
def test_the_compiled_density_has_numpys_value_and_gradient(name):
    space = coordinates(name)
    model, at = compiled.nutpie_model(space), space.start(1)
    steps = 1e-5 * np.eye(len(at))
    heights = space.log_density(space.point(np.array([at + steps, at - steps])))
    value, gradient = compiled.evaluate(model, at)
    rise = value - compiled.evaluate(model, 0 * at)[0]
    assert rise == pytest.approx(np.diff(space.log_density(space.point(np.array([0 * at, at]))))[0])
    assert gradient == pytest.approx((heights[0] - heights[1]) / 2e-5, rel=1e-4, abs=1e-4)


@pytest.mark.parametrize("name", MODELS)
def test_pymc_can_simplify_the_density(name):
    density = lt.models.life_model(**arguments(name)).logp()
    faulthandler.dump_traceback_later(120, exit=True)  # rewrites that cycle would hang the run
    try:
        with pytensor.config.change_flags(cxx="", on_opt_error="raise"):
            assert pm.pytensorf.rewrite_pregrad(density).ndim == 0
    finally:
        faulthandler.cancel_dump_traceback_later()


def test_new_data_given_through_pymc_are_scored_as_their_own_model_scores_them():
    priors, bounds = {"rate": "gamma(2, 50)"}, np.array([[10.0, 15], [20, 20], [30, np.inf]])
    model = pm.observe(lt.models.exponential_model(lt.LifeData([10, 20, 30]), priors), {"life": bounds})
    found = evaluator(model.value_vars, model.logp(model["life"]))(np.log(0.05))
    assert found == pytest.approx(
        lt.log_likelihood(lt.LifeData.from_intervals(*bounds.T), "exponential", {"rate": 0.05})
    )


@pytest.mark.parametrize("name", ["shifted_exponential", "causes"])
def test_new_data_draw_a_warning_where_the_model_holds_more_of_the_old(name):
    model = lt.models.life_model(**arguments(name))
    with warnings.catch_warnings(action="error", category=lt.LifetestWarning):
        model.logp()
    with pytest.warns(lt.LifetestWarning, match="Build the model again"):
        pm.observe(model, {"life": 2 * model.rvs_to_values[model["life"]].data}).logp()


def test_a_mixture_starts_near_its_highest_peak_and_stays_open_to_pymcs_tools():
    model, best = lt.models.life_model(**arguments("mixture")), lt.mle(**arguments("mixture"))
    start = evaluator(model.value_vars, model.replace_rvs_by_values(model.free_RVs))(*transformed(model))
    assert dict(zip(map(str, model.free_RVs), start, strict=True)) == pytest.approx(best.params, rel=0.2)
    assert "weight ~ Beta(1, 1)" in cloudpickle.loads(cloudpickle.dumps(model))["weight"].str_repr()
    assert len(pm.do(model, {"weight": 0.3}).free_RVs) == 4


@pytest.mark.parametrize("family", ["exponential", "weibull"])
def test_a_prior_that_piles_up_at_zero_keeps_its_mass_under_its_transform(family):
    model = lt.models.life_model(lt.TypeI(22, 1000).observe([]), family)
    assert isinstance(model.rvs_to_transforms[model.free_RVs[-1]], PartlyLinear)
    density = evaluator(model.value_vars, model.logp(model.free_RVs[-1]))
    *others, _ = transformed(model)
    pieces = itertools.pairwise([-60, -10, 0, 10, 50, 150, 400])
    masses = [integrate.quad(lambda free: np.exp(density(*others, free)), *ends)[0] for ends in pieces]
    assert sum(masses) == pytest.approx(1, abs=1e-5)


def test_a_wide_lognormal_prior_starts_at_its_median():
    data = simulated(lt.TypeII(20, 12), "gamma")
    model = lt.models.gamma_model(data, {"shape": "lognormal(1, 4, lower=0.1)", "rate": "lognormal(-2, 15)"})
    assert isinstance(model["rate"].owner.op, pm.LogNormal)
    assert transformed(model) == pytest.approx([np.log(np.e - 0.1), -2])


PAPERS = {
    "rayleigh": {"scale": "sqrt_inverse_gamma(2.5, 3)"},
    "linear_hazard": {"rate": "gamma(2.5, 3)", "aging": "gamma(3, 6)"},
    "shifted_exponential": {"rate": "gamma(2.5, 3)", "location": "uniform(-1, 50)"},
}


@pytest.mark.parametrize("family", PAPERS)
def test_a_papers_own_model_is_the_general_one(family):
    data, factory = simulated(lt.HybridTypeI(20, 12, 1.0), family), getattr(lt.models, f"{family}_model")
    own, general = factory(data, PAPERS[family]), lt.models.life_model(data, family, PAPERS[family])
    assert [one.name for one in own.value_vars] == [one.name for one in general.value_vars]
    found = [evaluator(one.value_vars, one.logp())(*np.add(transformed(own), 0.3)) for one in (own, general)]
    assert np.isfinite(found[0]) and found[0] == pytest.approx(found[1], rel=1e-12)
    other = factory(data, {next(iter(PAPERS[family])): "lognormal(0, 2)"})
    assert "LogNormal(0, 2)" in other.str_repr()


@pytest.mark.parametrize("family", FAMILIES)
def test_a_model_names_its_priors_family_and_scheme(family):
    model = getattr(lt.models, f"{family}_model")(simulated(lt.ProgressiveTypeII([2, 0, 0, 3]), family))
    label = f"{family.title().replace('_', '')}[ProgressiveTypeII]"
    assert model.named_vars_to_dims["life"] == ("unit", "bound") and len(model.coords["unit"]) == 9
    assert {one.name for one in model.free_RVs} == set(FAMILIES[family][0])
    assert label in model.str_repr() and "CustomDist" not in model.str_repr() + model.str_repr("latex")
    with pytensor.config.change_flags(mode="FAST_COMPILE", cxx=""):
        graph = pm.model_to_graphviz(model).source
    assert label in graph and "Custom" not in graph and "unit (9)" in graph


def test_two_tests_of_different_sizes_share_a_model():
    with pm.Model() as model:
        rate = pm.Gamma("rate", 2, 100)
        for name, units in (("first", 5), ("second", 5), ("third", 7)):
            lt.TypeI(units, 50).likelihood(name, "exponential", {"rate": rate}, [10, 20])
    assert [dims[0] for dims in model.named_vars_to_dims.values()] == ["unit", "unit", "third_unit"]


@pytest.mark.parametrize(
    ("base", "rule"),
    [("lognormal(1, 2)", "from_level"), ("gamma(2, 3)", "from_level"), ("gamma(2, 3)", "times"),
     ("normal(1, 2)", "times"), ("half_normal(2)", "times")],
)  # fmt: skip
def test_a_dependent_priors_transform_has_the_right_jacobian(base, rule):
    numbers = (-1.0, 2.0, 0.3, 0.4, -1.2) if rule == "from_level" else ()
    prior = depending(as_prior(base), Dependence(rule, ("shape",), numbers), "")
    with pm.Model() as model:
        shape = pytensor.tensor.as_tensor(np.array(1.7))
        prior_variable("x", prior, prior_transform(prior.base), {"shape": shape})
    density = evaluator(model.value_vars, model.logp())
    mass = integrate.fixed_quad(lambda free: [np.exp(density(one)) for one in free], -40, 40, n=400)[0]
    assert mass == pytest.approx(1, abs=2e-4)
