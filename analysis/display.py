"""A fit in a terminal and in a notebook."""

import html
import math
import textwrap
from typing import TYPE_CHECKING, Any

from ..likelihoods.errors import silenced

if TYPE_CHECKING:
    from .fitting import Fit


def number(value: float) -> str:
    if 0.999 < value < 1 - 1e-12:  # a high reliability, whose news is in its shortfall
        return f"{value:.{1 - math.floor(math.log10(1 - value))}f}"
    return f"{value:,.0f}" if 9999.5 <= abs(value) < 1e9 else f"{value:.4g}"


def prior_lines(fit: "Fit") -> list[str]:
    defaults = fit.solution.specification.defaults
    return [f"{name} ~ {prior}{' (default)' * (name in defaults)}" for name, prior in fit.priors.items()]


def route(fit: "Fit") -> str:
    sampling = fit.solution.sampling
    details = [fit.solution.reason]
    if fit.error is not None:
        details.append(f"error about {fit.error:.0e}")
    if fit.method == "nuts":
        details.append(f"{sampling.chains} x {sampling.draws:,} draws by {sampling.sampler}, seed {fit.seed}")
    return f"{fit.method} ({'; '.join(details)})"


def facts(fit: "Fit") -> dict[str, str]:
    scheme = {"scheme": f"{fit.data.scheme!r:.200}"} if fit.data.scheme else {}
    return {"data": fit.data.headline, **scheme, "priors": "; ".join(prior_lines(fit)), "method": route(fit)}


def _summary(fit: "Fit") -> tuple[Any, list[str]]:
    with silenced() as messages:
        table = fit.summary().rename(columns={"lower": "5%", "upper": "95%"})
    return table, [*fit.warnings, *messages]


def as_text(fit: "Fit") -> str:
    table, doubts = _summary(fit)
    lines = [f"{fit.family} fit", *(f"  {name + ':':8}{text}" for name, text in facts(fit).items())]
    lines += ["", table.to_string(float_format=number)]
    return "\n".join(
        lines + [textwrap.fill(f"Warning: {doubt}.", 100, subsequent_indent="  ") for doubt in doubts]
    )


def as_html(fit: "Fit") -> str:
    table, doubts = _summary(fit)
    lines = [f"<b>{html.escape(fit.family)} fit</b>"]
    lines += [f"{name}: {html.escape(text)}" for name, text in facts(fit).items()]
    notes = "".join(f"<p><b>Warning:</b> {html.escape(doubt)}.</p>" for doubt in doubts)
    # The classes stop a notebook from reading dollar signs in a unit's name as mathematics.
    opening = '<div class="tex2jax_ignore mathjax_ignore">'
    return f"{opening}<p>{'<br>'.join(lines)}</p>{table.to_html(float_format=number)}{notes}</div>"
