"""The errors and the warning that lifetest raises, and the wording that its messages share."""

import difflib
import sys
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any


class LifetestError(ValueError):
    """Bad input, or a question without an answer. The message names the cause.

    Examples
    --------
    >>> import lifetest as lt
    >>> try:
    ...     lt.fit(lt.LifeData([5, 8]), "weibul")
    ... except lt.LifetestError as error:
    ...     print(error)
    unknown family 'weibul' (did you mean 'weibull'?)...
    """


class DataError(LifetestError):
    """The life data, or the file that holds them, cannot be used.

    Examples
    --------
    >>> import lifetest as lt
    >>> try:
    ...     lt.LifeData([5, -8])
    ... except lt.DataError as error:
    ...     print(error)
    row 2: time -8 is negative
    """


class SchemeError(LifetestError):
    """A test plan is impossible, or observations break its stopping rule.

    Examples
    --------
    >>> import lifetest as lt
    >>> try:
    ...     lt.TypeII(units=5, failures=8)
    ... except lt.SchemeError as error:
    ...     print(error)
    failures (8) cannot exceed units (5)
    """


class PriorError(LifetestError):
    """A prior cannot be read, or does not suit its parameter.

    Examples
    --------
    >>> import lifetest as lt
    >>> try:
    ...     lt.fit(lt.LifeData([5, 8]), "exponential", {"rate": "gamma(2)"})
    ... except lt.PriorError as error:
    ...     print(error)
    the prior for rate: ... write gamma(shape, rate)
    """


class NoClosedFormError(LifetestError):
    """These data and priors have no closed-form posterior.

    Examples
    --------
    >>> import lifetest as lt
    >>> try:
    ...     lt.fit(lt.LifeData([5, 8]), "weibull", method="exact")
    ... except lt.NoClosedFormError as error:
    ...     print(error)
    the weibull family has no closed-form posterior...
    """


class NoMaximumError(LifetestError):
    """The likelihood has no single finite maximum.

    Examples
    --------
    >>> import lifetest as lt
    >>> try:
    ...     lt.mle(lt.LifeData([5, 8], failed=[0, 0]), "weibull")
    ... except lt.NoMaximumError as error:
    ...     print(error)
    no maximum-likelihood estimate exists for weibull: no unit failed...
    """


class PlanError(LifetestError):
    """No test plan meets the request.

    Examples
    --------
    >>> import lifetest as lt
    >>> try:
    ...     lt.plan("exponential", {"rate": "gamma(1, 1)"}, units=10, failures=5, p=0.5, seed=1)
    ... except lt.PlanError as error:
    ...     print(error)
    the expected variance is infinite under these priors...
    """


class SavedFitError(LifetestError):
    """A saved fit is damaged, foreign or from a newer release.

    Examples
    --------
    >>> import lifetest as lt
    >>> from pathlib import Path
    >>> _ = Path("notes.nc").write_text("not a fit")
    >>> try:
    ...     lt.load("notes.nc")
    ... except lt.SavedFitError as error:
    ...     print(error)
    notes.nc is damaged, or is not a saved fit...
    """


class LifetestWarning(UserWarning):
    """A result is doubtful. The message says why.

    Examples
    --------
    >>> import lifetest as lt
    >>> import warnings
    >>> with warnings.catch_warnings(record=True, action="always", category=lt.LifetestWarning) as caught:
    ...     fit = lt.fit(lt.TypeI(units=22, time=1000).observe([]), "exponential")
    >>> print(caught[0].message)
    no unit failed...
    """


# Python's own warning filters are shared by all threads, so jobs on a thread pool could not use them.
_COLLECTED: ContextVar[list[str] | None] = ContextVar("collected", default=None)


@contextmanager
def silenced() -> Iterator[list[str]]:
    """Gather this package's warnings, each once, in place of showing them."""
    messages: list[str] = []
    token = _COLLECTED.set(messages)
    try:
        yield messages
    finally:
        _COLLECTED.reset(token)


@contextmanager
def announced() -> Iterator[list[str]]:
    """Gather this package's warnings, and show each once at the end."""
    with silenced() as messages:
        yield messages
    for message in messages:
        warn(message)


def warn(message: str) -> None:
    """Warn at the caller's own line, however deep in the package the doubt arose."""
    if (collected := _COLLECTED.get()) is not None:
        collected.extend([message] if message not in collected else [])
        return
    frame: Any = sys._getframe()
    level = 1
    while frame.f_back and frame.f_globals.get("__name__", "").split(".")[0] in (
        "lifetest",
        "functools",
        "contextlib",
    ):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, LifetestWarning, stacklevel=level)


def unknown(what: str, given: object, choices: Iterable[str]) -> str:
    """The message for a name that is not among the choices."""
    names = list(choices)
    close = difflib.get_close_matches(str(given)[:100].lower(), names, 1)
    hint = f" (did you mean {close[0]!r}?)" if close else ""
    return f"unknown {what} {given!r:.100}{hint}; choose from {', '.join(names)}"


def plural(count: float, noun: str) -> str:
    return f"{int(count):,} {noun}{'' if count == 1 else 's'}"
