"""One self-contained HTML page about a life test."""

import os
from collections.abc import Mapping, Sequence

from ..analysis.comparison.ranking import Fits
from ..analysis.fitting import Fit
from ..answers import Request
from ..core.durations import Times
from ..core.errors import silenced
from ..core.files import replacing
from ..core.jobs import progress_of
from ..models.structures.base import Condition
from . import page
from .headline import Headline
from .sections import SECTIONS


def write_report(
    fits: Fit | Fits,
    path: str | os.PathLike[str],
    *,
    quantiles: Sequence[float] | None = None,
    times: Times | None = None,
    level: float = 0.9,
    notes: Sequence[str] = (),
    use: Condition | None = None,
    forecast: Mapping[str, object] | None = None,
) -> None:
    """Write one HTML page, whose first screen gives the answer in a sentence, one picture and the warnings.

    Parameters
    ----------
    fits
        The result of `fit_all`, which leads as it is; or a fit, or a list or dict of fits of the same data.
        Of those that fit about equally well, the one with the widest interval leads.
    path
        The file, which is replaced only once the new one is whole.
    quantiles, times
        The B-lives and the reliabilities to give. B10 leads, or else the first B-life.
    level
        The probability in each interval.
    notes
        Remarks to add to the warnings.
    use
        Under a formula, the condition at which to give life. By default, the reference.
    forecast
        To add a forecast of returns, the arguments of `Fit.forecast`: ``{"periods": 12, "warranty": 24}``.

    Examples
    --------
    >>> import lifetest as lt, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     lt.write_report(lt.fit_all(lt.datasets.load("bain")), f"{folder}/report.html", times=[20, 50])
    """
    publish(
        fits,
        path,
        Request(quantiles, times, level, use, forecast),
        [notes] if isinstance(notes, str) else notes,
    )


def publish(
    fits: Fit | Fits, path: str | os.PathLike[str], request: Request, notes: Sequence[str]
) -> Headline:
    with (
        replacing(path) as temporary,
        silenced(),
        progress_of("sections written", total=len(SECTIONS)) as meter,
    ):
        headline, body = Headline(fits, request, notes), []
        for section in SECTIONS:
            body += section(headline)
            meter.advance()
        source = headline.data.source
        title = f"Life test report: {source}" if source and len(source) < 80 else "Life test report"
        temporary.write_text(page.document(title, body), encoding="utf-8", errors="replace")
    return headline
