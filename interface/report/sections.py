"""The report's sections, in the order of the page. One with nothing to say is empty."""

import numpy as np

from ..analysis import display
from ..answers import INDEPENDENCE, b_life, leading_lives, level_findings
from ..core.errors import LifetestError
from ..models.structures.mixture import Mixture
from ..models.structures.populations import Defective
from ..models.structures.stresses.accelerated import Accelerated
from . import page, pictures
from .headline import Headline, listed

_MOST_ROWS = 200
_ROWS_SHOWN = 40
_MOST_COLUMNS = 4


def first_screen(headline: Headline) -> list[str]:
    warnings = [page.sentence(message) for message in headline.warnings]
    clear = "None of the checks found anything wrong." if headline.data.failures else "None."
    return [
        page.text(
            f"{headline.data.headline}." + " Times are in the data's own unit." * (not headline.unit), "aside"
        ),
        page.answer(headline.lead, " ".join(headline.sentences[1:])),
        page.box(
            "pair",
            pictures.leading(headline),
            page.box(
                "warnings" if warnings else "warnings none",
                page.heading("Warnings"),
                page.bullets(warnings) or page.text(clear),
            ),
        ),
    ]


def life(headline: Headline) -> list[str]:
    import pandas as pd

    found, level = headline.answers, headline.request.level
    if not headline.data.failures:
        least = found.subject.reliability(found.times).ppf(1 - level)
        table = pd.DataFrame({"at least": least}, [f"R({time:g})" for time in found.times])
        words = (
            f"R(t) is the share of units that outlive time t. Each limit holds with {100 * level:g}% "
            "probability. A test without a failure puts no upper limit on life, and does not show whether "
            "units wear out."
        )
        return [page.heading(f"Reliability {found.where}".strip()), page.text(words), page.table(table)]
    unit = f", in{headline.unit}" * bool(headline.unit)
    words = (
        f"B10 is the time by which 10% of units have failed{unit}, and R(t) the share that outlive time t. "
        f"Each figure lies between its limits with {100 * level:g}% probability, and above its lower limit "
        f"with {50 * (1 + level):g}%."
    )
    curve = (
        pictures.reliability
        if headline.request.forecast or pictures.leads_by_condition(headline)
        else pictures.hazard
    )
    tables = page.box("", page.table(headline.lives), page.table(found.reliabilities()))
    return [
        page.heading(f"Life and reliability {found.where}".strip()),
        page.text(words),
        page.box("pair", tables, curve(headline)),
    ]


def returns(headline: Headline) -> list[str]:
    found = headline.answers
    if not headline.request.forecast:
        return []
    table = found.returns.rename(
        columns=lambda name: name.replace("mean", "expected").replace("total expected", "total")
    )
    words = "The returns in each period, and up to its end. The limits of a total are not sums of limits."
    return [
        page.heading("Returns to expect"),
        page.text(words),
        page.table(table.reset_index(), index=False, float_format="{:,.1f}".format),
    ]


def causes(headline: Headline) -> list[str]:
    found = headline.answers
    if len(found.causes) < 2 or not headline.data.failures:
        return []
    words = (
        "The first table gives the share of all units that each cause ends, while the others act too. "
        f"The second gives life with one cause removed. {INDEPENDENCE}"
    )
    tables = page.box("", page.table(headline.incidences), page.table(found.lives_without()))
    return [
        page.heading(f"Causes of failure {found.where}".strip()),
        page.text(words),
        page.box("pair", tables, pictures.incidence(headline)),
    ]


def populations(headline: Headline) -> list[str]:
    import pandas as pd

    found, family = headline.each[headline.name], headline.fit.solution.family
    family = family.base if isinstance(family, Accelerated) else family
    if not isinstance(family, Defective | Mixture):
        return []
    lives = [
        found.table(
            found.subject.part(name).quantile([0.1, 0.5, 0.9]),
            [f"{name} units: B{share}" for share in (10, 50, 90)],
        )
        for name in (("early", "late") if isinstance(family, Mixture) else ("defective",))
    ]
    words = "Life within a population. A burn-in as long as the weak units' B90 removes 90% of them."
    return [
        page.heading(f"Populations {found.where}".strip()),
        page.text(words),
        page.table(pd.concat(lives)),
    ]


def conditions(headline: Headline) -> list[str]:
    fit, columns = headline.fit, pictures.columns(headline)[:_MOST_COLUMNS]
    if fit.formula is None:
        return []
    facts = display.conditions(fit.solution)
    further = [pictures.against(headline, name) for name in columns[pictures.leads_by_condition(headline) :]]
    return [
        page.heading("The formula, and its assumptions"),
        page.text(f"Log life follows {facts['formula']}."),
        *_level_check(headline),
        page.box("pair", *further, pictures.paper(headline), pictures.residuals(headline)),
    ]


def _level_check(headline: Headline) -> list[str]:
    try:
        check = headline.fit.check_levels()
    except LifetestError as error:
        return [page.text(page.sentence(f"the levels cannot be checked against one another: {error}"))]
    words = (
        f"Each level was also fitted alone, under the {headline.fit.family} model. "
        f"The check finds {'a fault: see the warnings' if check.warnings else 'no fault'}."
    )
    findings = [page.sentence(finding) for finding in level_findings(check)]
    return [page.text(words), page.bullets(findings), page.table(check.table.head(_ROWS_SHOWN))]


def models(headline: Headline) -> list[str]:
    if len(headline.fits) == 1 or not headline.data.failures:
        return []
    ranking, blend = headline.ranking, headline.blend
    table = leading_lives(headline.each).rename(columns={"median": b_life(headline.request.share)})
    words = (
        "The score says how well a model predicts a unit that it has not seen (leave-one-out elpd), against "
        "the best. A gap under two points, or under twice its error, means little."
    )
    if blend is not None:
        table["weight"] = [f"{blend.probabilities[name]:.0%}" for name in table.index]
        words += " The weight is the model's share in the answer."
    elif len(headline.close) > 1:
        words += f" The data do not clearly separate {listed(headline.close)}."
    table = table.assign(
        score=ranking["elpd_diff"].map("{:z.1f}".format), error=ranking["dse"].map("{:.1f}".format)
    )
    warnings = [
        f"{name}: {text.partition('. Try')[0]}."
        for name, fit in headline.fits.items()
        for text in filter(None, [*fit.warnings, ranking.loc[name, "warning"]])
        if not any(text.partition(". Try")[0] in said for said in headline.warnings)
    ]
    return [
        page.heading("Models compared"),
        page.text(words),
        page.table(table),
        page.box("warnings", page.bullets(warnings)) if warnings else "",
    ]


def parameters(headline: Headline) -> list[str]:
    import pandas as pd

    if not headline.data.failures:  # they would only repeat the priors
        return []
    fit, blend = headline.fit, headline.blend
    table = pd.concat([headline.answers.table(fit[name], [name]) for name in fit.priors])
    facts = [f"It makes up {blend.probabilities[headline.name]:.0%} of the answer."] if blend else []
    if reference := display.conditions(fit.solution).get("reference"):
        facts.append(f"Its own parameters hold at {reference}.")
    facts.append(f"Method: {display.route(fit.solution)}. Seed: {fit.seed}.")
    details = page.box("", page.text(" ".join(facts)), page.table(table))
    picture = pictures.paper(headline) if fit.formula is None else ""
    return [page.heading(f"The {headline.name} model"), page.box("pair", details, picture)]


def priors(headline: Headline) -> list[str]:
    lines = [
        f"{name}: {'; '.join(display.prior_lines(one.solution))}" for name, one in headline.named.items()
    ]
    words = "A default prior is weak, and is scaled to the times in the data."
    return [page.heading("Priors"), page.text(words), page.box("aside", page.bullets(lines))]


def data_as_read(headline: Headline) -> list[str]:
    data = headline.data
    rows = data.merged.take(slice(_MOST_ROWS)).to_frame()
    if "status" in rows:
        rows["status"] = rows["status"].map({1: "failed", 0: "running or withdrawn"})
    size = len(data.merged)
    cut = f"The first {_MOST_ROWS} of {size:,} rows" if size > _MOST_ROWS else "The rows"
    steps = [] if data.profile is None else list(dict.fromkeys(data.profile.tolist()))[:5]
    facts = [
        *[f"source: {data.source}"] * bool(data.source),
        *[f"scheme: {data.scheme!r:.300}"] * bool(data.scheme),
        *(f"stress: {profile!r:.300}" for profile in steps),
        *data.notes,
    ]
    table = page.table(rows.fillna(np.nan), index=False, float_format="{:.10g}".format)
    return [
        page.heading("The data as read"),
        page.box(
            "pair",
            page.box("", page.text(f"{data.headline}."), page.bullets(facts)),
            pictures.timeline(headline),
        ),
        page.folded(f"{cut}, sorted by time, with equal ones joined", table, size <= _ROWS_SHOWN),
    ]


SECTIONS = (
    first_screen,
    life,
    returns,
    causes,
    populations,
    conditions,
    models,
    parameters,
    priors,
    data_as_read,
)
