"""The report's pictures, each with its caption."""

import numpy as np

from ..analysis import plots
from ..analysis.plots.style import INK, Axes, finish
from ..answers import b_life
from ..core.errors import LifetestError
from ..models.structures.base import elements
from . import page
from .headline import Headline

_PAPERS = ("weibull", "lognormal", "loglogistic")


def leads_by_condition(headline: Headline) -> bool:
    return bool(
        not headline.request.forecast
        and headline.answers.design
        and headline.data.failures
        and np.isfinite(headline.answers.life).all()
    )


def leading(headline: Headline) -> str:
    """The one picture that shows the answer."""
    if headline.request.forecast:
        return returns(headline)
    if leads_by_condition(headline):
        return against(headline, columns(headline)[0])
    return reliability(headline)


def _grid(headline: Headline, first: float) -> np.ndarray:
    """Times over the test, and on to the leading B-life if that is not far beyond it."""
    found, end = headline.answers, headline.data.end or 1.0
    if headline.data.failures and (found.condition or not headline.misfit) and 0 < found.life[0] < np.inf:
        median, _, upper = found.life
        end = min(upper, 3 * median) if found.condition else max(end, min(upper, 2 * median, 10 * end))
    return np.linspace(first**0.5, 1, 28) ** 2 * end * (1.05 if headline.data.failures else 1)


def reliability(headline: Headline) -> str:
    found, request, times = headline.answers, headline.request, _grid(headline, 0)

    def draw(ax: Axes) -> None:
        plots.reliability(found.subject, times, request.level, _label(headline), ax)
        if headline.data.failures and 0 < found.life[0] < times[-1]:
            median, lower, upper = found.life
            height, name = 1 - request.share, f"{b_life(request.share)} and its limits"
            ax.plot([lower, min(upper, times[-1])], [height] * 2, color=INK, linewidth=2.2, zorder=4)
            ax.plot(median, height, "D", color=INK, markersize=5, label=name, zorder=4)
            if upper > times[-1]:
                ax.plot(times[-1], height, ">", color=INK, markersize=6, zorder=4)
            # A band that dives far below the B-life would squeeze the data into a corner.
            seen = min(np.min(line.get_ydata()) for line in ax.lines)
            if 1.3 * (1 - (floor := min(seen - 0.03, 1 - 3.5 * request.share))) < 1 - ax.get_ylim()[0]:
                ax.set_ylim(floor, 1 + 0.04 * (1 - floor))
        if not headline.data.failures:
            least = found.subject.reliability(times[-1]).ppf(1 - request.level)
            ax.plot(times[-1], least, "D", color=INK, markersize=5, label=f"{request.level:.0%} lower limit")
        ax.ticklabel_format(axis="y", useOffset=False)
        finish(ax, ax.get_xlabel(), "share still working")

    seen = ", over the estimate from the data alone" * bool(found.subject.data.failures)
    seen += ". Before the end of the test, its course comes from the prior" * (not headline.data.failures)
    return page.figure(draw, f"Reliability{f' {found.where}' * bool(found.where)}{seen}.")


def _label(headline: Headline) -> str:
    return "blend of models" if len(headline.answers.model.solutions) > 1 else headline.fit.family


def hazard(headline: Headline) -> str:
    found = headline.answers
    times = (
        _grid(headline, 0.01) if found.condition else np.linspace(0.12, 1, 20) ** 2 * (headline.data.end or 1)
    )
    return page.figure(
        lambda ax: plots.hazard(found.subject, times, headline.request.level, _label(headline), ax),
        f"The failure rate by age{f' {found.where}' * bool(found.where)}: if it rises, units wear out.",
    )


def paper(headline: Headline) -> str:
    fit, level = headline.fit, headline.request.level
    kind = next((one.name for one in elements(fit.solution.family) if one.name in _PAPERS), None)
    use = headline.each[headline.name].use
    caption = (
        f"The data against the {fit.family} model. A steady drift away from its curve speaks against it."
    )
    try:
        return page.figure(lambda ax: plots.probability_paper(fit, kind, level, ax=ax, use=use), caption)
    except LifetestError:  # too many conditions for a line each
        return ""


def columns(headline: Headline) -> list[str]:
    design = headline.answers.design
    return sorted(design.needs, key=lambda name: name in design.levels) if design else []


def against(headline: Headline, column: str) -> str:
    found, share, level = headline.answers, headline.request.share, headline.request.level
    use, life = found.use, b_life(share)
    if found.design and column in found.design.levels:
        return page.figure(
            lambda ax: plots.forest(found.model, column, use, share, level, ax),
            f"{life} life for each {column}.",
        )
    return page.figure(
        lambda ax: plots.life_stress(found.model, column, use, [share], level, ax),
        f"{life} life against {column}, with the units tested.",
    )


def incidence(headline: Headline) -> str:
    found = headline.answers
    times = np.linspace(0, 1, 16) ** 2 * (
        found.horizon if found.condition else max(found.horizon, headline.data.end)
    )
    return page.figure(
        lambda ax: plots.incidence(found.subject, times, headline.request.level, ax),
        "The share of units that each cause has ended.",
    )


def returns(headline: Headline) -> str:
    forecast, level = headline.answers.forecast, headline.request.level
    return page.figure(
        lambda ax: plots.forecast(forecast, level, ax=ax), "The returns in each coming period."
    )


def residuals(headline: Headline) -> str:
    return page.figure(
        lambda ax: plots.residuals(headline.fit, ax=ax),
        "What the formula leaves unexplained. A trend or a change of spread speaks against it, though "
        "failures lie low wherever most units survived.",
    )


def timeline(headline: Headline) -> str:
    return page.figure(
        lambda ax: plots.timeline(headline.data, ax=ax), "Units on test, with each failure and withdrawal."
    )
