"""The errors and the warning that lifetest raises, and checks of plain arguments."""

import difflib
import math
import numbers
import sys
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

import numpy as np


class LifetestError(ValueError):
    """Bad input, or a question without an answer. The message names the cause."""


class DataError(LifetestError):
    """The life data, or the file that holds them, cannot be used."""


class SchemeError(LifetestError):
    """A test plan is impossible, or observations break its stopping rule."""


class PriorError(LifetestError):
    """A prior cannot be read, or does not suit its parameter."""


class NoClosedFormError(LifetestError):
    """These data and priors have no closed-form posterior."""


class NoMaximumError(LifetestError):
    """The likelihood has no single finite maximum."""


class PlanError(LifetestError):
    """No test plan meets the request."""


class SavedFitError(LifetestError):
    """A saved fit is damaged, foreign or from a newer release."""


class LifetestWarning(UserWarning):
    """A result is doubtful. The message says why."""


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


def whole_number(
    value: Any, name: str, least: int = 1, most: int = 10**12, error: type[LifetestError] = LifetestError
) -> int:
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or value % 1 != 0:
        raise error(f"{name} must be a whole number, not {value!r}")
    number: Any = math.floor(value)
    if number < least:
        raise error(f"{name} must be at least {least}, not {number}")
    if number > most:
        raise error(f"{name} must be at most {most:,}, not {number:,}")
    return number


def positive_number(value: Any, name: str, error: type[LifetestError] = LifetestError) -> float:
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or not 0 < float(value) < math.inf:
        raise error(f"{name} must be a positive, finite number, not {value!r}")
    return float(value)


def fraction(value: Any, name: str) -> float:
    if not isinstance(value, numbers.Real) or not 0 < float(value) < 1:
        raise LifetestError(f"{name} must lie between 0 and 1 (0.9 means 90%), not {value!r}")
    return float(value)


def checked_seed(seed: Any) -> int:
    """The seed as an integer. Without one a fresh seed is drawn, so that a result can record it."""
    if seed is None or isinstance(seed, np.random.Generator):
        return int(np.random.default_rng(seed).integers(2**31))
    return whole_number(seed, "seed", 0, 2**63 - 1)


def unknown(what: str, given: Any, choices: Iterable[str]) -> str:
    """The message for a name that is not among the choices."""
    names = list(choices)
    close = difflib.get_close_matches(str(given)[:100].lower(), names, 1)
    hint = f" (did you mean {close[0]!r}?)" if close else ""
    return f"unknown {what} {given!r:.100}{hint}; choose from {', '.join(names)}"


def plural(count: float, noun: str) -> str:
    return f"{int(count):,} {noun}{'' if count == 1 else 's'}"
