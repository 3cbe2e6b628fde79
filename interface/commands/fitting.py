"""The commands that fit models to a file: fit, compare, forecast and report."""

import textwrap
from argparse import Namespace
from dataclasses import replace
from functools import partial

from .. import answers, arguments
from ..analysis import display
from ..analysis.comparison.all_families import (
    AllFamilies,
    best_by_cause,
    fit_each,
    joined_warnings,
    usual_families,
)
from ..analysis.comparison.ranking import Fits, compare, named_fits
from ..analysis.fitting import Fit, fit
from ..answers import Request, answers_of
from ..core.checks import checked_seed, fraction
from ..core.errors import LifetestError, PriorError, warn
from ..core.types import Record
from ..data_options import load_data, reading_of
from ..likelihoods.data import LifeData
from ..likelihoods.registry import as_family
from ..models.specification import resolve_family
from ..models.structures.base import Condition
from ..models.structures.stresses.design import describe
from ..report import publish
from ..validation.check import check_nuts
from . import Output, heading, refuse_overwriting, spelling
from .spelling import Model

_PERIODS = 12
_POOLED = "1"  # as in R, the formula with no terms


def _data(options: Namespace) -> LifeData:
    return spelling.with_steps(load_data(options), options.step)


def _request(options: Namespace) -> Request:
    level = fraction(options.level, "--level")
    return Request(options.quantile, options.at, level, spelling.condition(options.use, "--use"))


def fit_models(
    options: Namespace, data: LifeData, models: list[Model], method: str | None = None, lenient: bool = False
) -> tuple[dict[str, Fit], list[str]]:
    """Every model under every formula, and notes on those left out, which only ``lenient`` allows."""
    formulas = [
        None if text.strip() == _POOLED else text for text in dict.fromkeys(options.formula or [_POOLED])
    ]
    references = _references(spelling.condition(options.reference, "--reference"), formulas, data)
    resolved = {
        model.name + f" ~ {formula}" * bool(formula and len(formulas) > 1): model._replace(
            family=resolve_family(data, model.family, formula, reference)
        )
        for formula, reference in zip(formulas, references, strict=True)
        for model in models
    }
    run = partial(
        fit, data, method=method or options.method, seed=checked_seed(options.seed), draws=options.draws
    )
    priors = spelling.priors(options.prior, resolved)
    fits, errors = fit_each({name: partial(run, one.family, priors[name]) for name, one in resolved.items()})
    for error in errors.values():
        if not lenient or isinstance(error, PriorError) or options.method != "auto":
            raise error
    return fits, [f"{name} is left out: {error}" for name, error in errors.items()]


def _references(
    given: Condition | None, formulas: list[str | None], data: LifeData
) -> list[Condition | None]:
    """Among rival formulas, each takes the columns of the reference that it knows."""
    if given is None or len(formulas) == 1:
        return [given] * len(formulas)
    needs = [resolve_family(data, "exponential", formula).needs_covariates for formula in formulas]
    known = {name for own in needs for name in own}
    return [{k: v for k, v in given.items() if k in own or k not in known} if own else None for own in needs]


def usual_models(data: LifeData, causes: bool = True) -> tuple[list[Model], list[str]]:
    listed, notes = usual_families(data, causes)
    return [Model(family.name, family) for family in map(as_family, listed)], notes


def _describe(result: Fit) -> Record:
    return {
        "model": result.family,
        "method": result.method,
        "seed": result.seed,
        "priors": {name: str(prior) for name, prior in result.priors.items()},
        "default_priors": result.solution.specification.defaults,
        "formula": result.formula,
        "reference": result.reference,
    }


def _prior_text(opening: str, result: Fit) -> str:
    priors = display.prior_lines(result.solution)
    line = opening + "; ".join(priors)
    return (
        line
        if len(line) <= 110
        else ("\n" + " " * min(len(opening), 8)).join([opening + priors[0], *priors[1:]])
    )


def _level_check(result: Fit, record: Record) -> list[str]:
    try:
        check = result.check_levels()
    except LifetestError:  # there is no formula, or there are no levels to set against it
        return []
    record["level_check"] = {"line_p": check.line_p, "shape_p": check.shape_p, "levels": check.table}
    return [f"Checks: {'; '.join(answers.level_findings(check))}"]


def fit_command(options: Namespace) -> Output:
    import pandas as pd

    if len(options.formula or ()) > 1:
        raise LifetestError("fit takes one --formula; `lifetest compare` ranks several")
    data, request = _data(options), _request(options)
    if options.save:
        refuse_overwriting(options.data, options.save)
    method = "nuts" if options.check and options.method == "auto" else options.method
    (result,) = fit_models(options, data, [spelling.model(options.model)], method)[0].values()
    (found,) = answers_of({"": result}, request).values()
    for message in result.warnings:
        warn(message)
    tables = {
        "parameters": result.summary(request.level),
        "life": found.lives(moments=True),
        "reliability": found.reliabilities(moments=True),
    }
    if len(found.causes) > 1:
        tables |= {"incidence": found.incidences(moments=True), "without": found.lives_without(moments=True)}
    for message in found.reach(tables["life"]["median"].to_dict()):
        warn(message)
    record = {"data": answers.describe_data(data), **_describe(result), "level": request.level, **tables}
    record |= {
        "log_evidence": result.log_evidence(),
        "use": found.condition,
        "extrapolation": found.extrapolation,
    }
    lines = [
        *heading(data),
        f"Model: {result.family}, by {display.route(result.solution)}",
        *(f"{name.capitalize()}: {text}" for name, text in display.conditions(result.solution).items()),
        _prior_text("Priors: ", result),
        *_level_check(result, record),
        *[f"Lives and reliabilities are {found.where}"] * bool(found.where),
        "",
        display.median_first(pd.concat(tables.values()), request.level).to_string(
            float_format=display.number, na_rep=""
        ),
    ]
    lines += [answers.INDEPENDENCE] * (len(found.causes) > 1)
    status = 0
    if options.check:
        check = check_nuts(result)
        rows = check.table.reset_index().to_dict("records")
        record["check"] = {"passed": check.passed, "verdict": check.verdict, "table": rows}
        lines, status = [*lines, "", repr(check)], int(not check.passed)
    if options.save:
        result.save(options.save)
    return Output("\n".join(lines), record, status)


def compare_command(options: Namespace) -> Output:
    data, use = _data(options), spelling.condition(options.use, "--use")
    usual = arguments.COMPARED_UNDER_FORMULA if options.formula else arguments.COMPARED
    fits, notes = fit_models(
        options, data, spelling.models(options.model or usual), lenient=not options.model
    )
    for message in [*notes, *joined_warnings(fits)]:
        warn(message)
    table = compare(fits).loc[:, :"warning"]
    lines = [
        *heading(data),
        "Priors:",
        *(_prior_text(f"  {name}: ", one) for name, one in fits.items()),
        "",
        table.drop(columns="warning").to_string(float_format="{:.2f}".format),
        "",
        "elpd is by leave-one-out: higher is better. An elpd_diff within two of its dse does not "
        "separate models.",
    ]
    models = {name: _describe(fits[name]) | row for name, row in table.to_dict("index").items()}
    if use:
        found = answers_of({name: fits[name] for name in table.index}, Request(use=use))
        lives = answers.leading_lives(found)
        lines += [
            "",
            f"B10 at {describe(use)}:",
            display.median_first(lives).to_string(float_format=display.number),
        ]
        for name, row in lives.to_dict("index").items():
            models[name] |= {"B10": row, "extrapolation": found[name].extrapolation}
        for remark in filter(None, (one.extrapolation for one in found.values())):
            warn(remark)
    return Output("\n".join(lines), {"data": answers.describe_data(data), "models": models})


def _candidates(options: Namespace, data: LifeData) -> tuple[Fits, list[str]]:
    """The models named, or else a blend of the usual ones; and notes on any that are left out."""
    if options.model:
        return fit_models(options, data, spelling.models(options.model))
    models, notes = usual_models(data)
    # A prior for a plain family names that model, as surely as --model does.
    keys = [spelling.split(text, "=")[0] for text in options.prior]
    if others := [
        one
        for one in spelling.models(arguments.COMPARED)
        if any(key.startswith(f"{one.name}.") or spelling.takes(one.family, key) for key in keys)
    ]:
        models, notes = usual_models(data, causes=False)
    fits, left_out = fit_models(
        options, data, list({one.name: one for one in models + others}.values()), lenient=True
    )
    if len(options.formula or ()) > 1 or any(one.name not in dict(models) for one in others):
        return fits, notes + left_out
    if not options.prior and (mixed := best_by_cause(fits)):
        fits |= fit_models(options, data, [Model(mixed.name, mixed)])[0]
    return AllFamilies(fits), notes + left_out


def _forecast(options: Namespace, by_default: bool) -> Record | None:
    shipments = [
        spelling.number(one, "--ship") for text in options.ship or () for one in spelling.split(text)
    ]
    given = {"periods": options.periods, "period": options.period, "warranty": options.warranty}
    given["shipments"] = shipments[0] if len(shipments) == 1 else shipments or None
    given = {name: value for name, value in given.items() if value is not None}
    return {"periods": max(_PERIODS, len(shipments)), **given} if given or by_default else None


def forecast_command(options: Namespace) -> Output:
    data, use = _data(options), spelling.condition(options.use, "--use")
    request = Request(level=fraction(options.level, "--level"), use=use, forecast=_forecast(options, True))
    fits, notes = _candidates(options, data)
    named = named_fits(fits)
    blend = fits if isinstance(fits, AllFamilies) else AllFamilies(named)
    found = answers_of({"": blend}, request)[""]
    for message in [*notes, *blend.warnings, *found.forecast_reach()]:
        warn(message)
    weights = ", ".join(f"{name} {share:.0%}" for name, share in blend.probabilities.items())
    lines = [
        *heading(data),
        f"Models: {weights}",
        "",
        textwrap.fill(found.returns_in_words(), 110),
        "",
        found.returns.to_string(float_format="{:.1f}".format),
    ]
    models = {name: _describe(named[name]) | {"weight": share} for name, share in blend.probabilities.items()}
    record = {"data": answers.describe_data(data), "models": models, "level": request.level}
    record |= {**(request.forecast or {}), "returns": found.returns.assign(end=found.forecast.ends)}
    return Output("\n".join(lines), record)


def report_command(options: Namespace) -> Output:
    reading = reading_of(options)
    data = spelling.with_steps(reading.data, options.step)
    request = replace(_request(options), forecast=_forecast(options, "Nevada" in reading.layout))
    refuse_overwriting(options.data, options.output)
    fits, notes = _candidates(options, data)
    headline = publish(fits, options.output, request, notes)
    for message in headline.warnings:
        warn(message)
    answer = textwrap.fill(" ".join(headline.sentences), 110)
    return Output("\n".join([*heading(data), "", answer, "", f"Wrote {options.output}"]), {})
