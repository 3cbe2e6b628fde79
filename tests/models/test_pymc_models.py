"""The factories' models under PyMC's own sampler."""

import os
import pickle
import subprocess
import sys
import warnings

import numpy as np
import pymc as pm
import pytensor.tensor as pt
import pytest
from cases import FAMILIES, within_error
from zoo import arguments

import lifetest as lt


def test_pymcs_sampler_is_selectable():
    priors = {"rate": "gamma(5, 0.1)", "location": "uniform(-100, 100)"}
    fit = lt.fit(
        lt.datasets.load("bain"),
        "shifted_exponential",
        priors,
        "nuts",
        seed=1,
        sampler="pymc",
        chains=2,
        tune=500,
    )
    check = lt.check_nuts(fit)
    assert check.passed, repr(check)


def test_a_model_samples_in_spawned_processes_and_predicts():
    data = lt.datasets.load("ball_bearings")
    exact = lt.fit(data, "rayleigh", {"scale": "sqrt_inverse_gamma(2, 2)"}, seed=1)
    with exact.model:
        trace = pm.sample(
            600,
            tune=400,
            chains=2,
            cores=2,
            mp_ctx="spawn",
            nuts_sampler="pymc",
            random_seed=1,
            progressbar=False,
        )
        pm.compute_log_likelihood(trace, progressbar=False)
        after = pm.sample_posterior_predictive(
            trace.posterior.isel(draw=slice(10)), random_seed=1, progressbar=False
        )
        before = pm.sample_prior_predictive(10, random_seed=1)
    assert lt.check_nuts(trace, exact)
    assert trace.log_likelihood["life"].shape == (2, 600, 23)
    for draws in (after.posterior_predictive["life"], before.prior_predictive["life"]):
        assert ((draws.to_numpy()[..., 1] < float("inf")).sum(axis=-1) == 13).all()
    assert pickle.loads(pickle.dumps(exact))["scale"].mean() == exact["scale"].mean()


@pytest.mark.slow
@pytest.mark.parametrize("sampler", ["pymc", "nutpie", "numpyro"])
@pytest.mark.parametrize(
    "name", [*FAMILIES, "no failures", "formula in large units", "close batches", "mixture"]
)
def test_models_sample_from_their_own_start_without_warnings(name, sampler):
    if sampler == "numpyro":
        pytest.importorskip("numpyro")
    given = arguments(name)
    model = (
        getattr(lt.models, f"{name}_model")(given["data"])
        if name in FAMILIES
        else lt.models.life_model(**given)
    )
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        trace = pm.sample(
            chains=2,
            cores=1,
            model=model,
            nuts_sampler=sampler,
            target_accept=0.95,
            random_seed=1,
            progressbar=False,
        )
    check = lt.check_nuts(trace, lt.fit(**given, method="importance" if len(model.free_RVs) > 2 else "auto"))
    assert check.passed, repr(check)
    assert not complaints(caught)


def complaints(caught):
    """The warnings that a model could cause: not those about the machine, or between the libraries."""
    shown = [str(one.message) for one in caught if issubclass(one.category, UserWarning | RuntimeWarning)]
    return [text for text in shown if "devices" not in text]


@pytest.mark.parametrize(
    "name",
    [
        "weibull",
        *(pytest.param(name, marks=pytest.mark.slow) for name in ("no failures", "close batches", "mixture")),
    ],
)
def test_pymc_predicts_and_scores_from_a_fits_draws_without_warnings(name):
    fit = lt.fit(**arguments(name), seed=1, draws=200, chains=1)
    with warnings.catch_warnings(record=True) as caught, fit.model:
        warnings.simplefilter("always")
        after = pm.sample_posterior_predictive(fit.idata, random_seed=1, progressbar=False)
        scores = pm.compute_log_likelihood(fit.idata, extend_inferencedata=False, progressbar=False)
    assert not complaints(caught)
    assert scores["life"].to_numpy() == pytest.approx(fit.idata.log_likelihood["life"].to_numpy())
    ours, theirs = (one.posterior_predictive["life"].to_numpy()[0, ..., 0] for one in (fit.to_arviz(), after))
    gaps = np.log(ours).mean(axis=1) - np.log(theirs).mean(axis=1)
    assert within_error(gaps.mean(), 0, gaps.std() / np.sqrt(200))


def test_ordinary_use_prints_no_warning_in_a_new_process(tmp_path):
    script = """
import lifetest as lt
fit = lt.fit(lt.datasets.load("appliances"), "weibull", method="nuts", seed=1)
import pymc as pm
pm.sample_posterior_predictive(fit.idata.posterior.isel(draw=slice(5)), model=fit.model, progressbar=False)
"""
    unused = os.environ | {"XDG_CACHE_HOME": str(tmp_path)}  # ArviZ 0.23 warns once a day
    result = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, env=unused)
    assert result.returncode == 0 and "Warning" not in result.stderr, result.stderr


def test_the_chance_of_an_unlikely_interval_has_a_gradient_under_jax():
    jax = pytest.importorskip("jax")
    from pymc.sampling.jax import get_jaxified_graph

    rate = pt.dscalar()
    terms = lt.log_likelihood(lt.LifeData.from_intervals([0], [2]), "exponential", {"rate": rate})
    slope = jax.grad(lambda value: get_jaxified_graph([rate], [terms])(value)[0])
    assert [slope(1e-30), slope(0.5)] == pytest.approx([1e30, 2 / np.expm1(1)])
