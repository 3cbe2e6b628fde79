"""Turning what users pass as times, counts and status codes into checked arrays."""

import re
import unicodedata
from collections.abc import Callable, Mapping, Sized
from typing import Any

import numpy as np

from ..core.errors import DataError, plural
from ..core.types import Array

MAX_ROWS = 5_000_000
MAX_UNITS = 10**12
TIME_RANGE = (1e-60, 1e60)  # fourth powers must stay inside floating point

# Codes that answer the column's heading: "yes" is a failure under `failed`, a survivor under `censored`.
ANSWERS = {
    "1": True,
    "yes": True,
    "y": True,
    "true": True,
    "0": False,
    "no": False,
    "n": False,
    "false": False,
}
# Codes that mean the same under any heading.
OUTCOMES = {
    **dict.fromkeys(["f", "fail", "failed", "failure", "dead", "died", "event", "broken"], True),
    **dict.fromkeys(["s", "susp", "suspended", "suspension", "c", "censored", "right censored"], False),
    **dict.fromkeys(["right-censored", "runout", "run out", "run-out", "ok", "pass", "passed"], False),
    **dict.fromkeys(["unfailed", "surviving", "in service", "operating", "intact", "cens"], False),
    **dict.fromkeys(["still running", "not failed", "did not fail", "no failure"], False),
    **dict.fromkeys(["running", "survived", "survivor", "alive", "withdrawn", "removed", "working"], False),
}

RowName = Callable[[int], str]


def align(columns: dict[str, Any]) -> tuple[dict[str, Any], RowName]:
    """Match labelled columns (Series, dicts) by label, and return a way to name a row in errors."""
    columns, order = dict(columns), None
    for name, column in columns.items():
        if isinstance(column, Sized) and getattr(column, "ndim", None) != 0 and len(column) > MAX_ROWS:
            raise DataError(f"{name} has {len(column):,} rows; the limit is {MAX_ROWS:,}. Use counts")
        if isinstance(column, Mapping):
            labels, values = list(column), np.array(list(column.values()), object)
        elif hasattr(column, "index") and hasattr(column, "to_numpy"):
            labels, values = column.index.tolist(), column.to_numpy()
        else:
            continue
        if order is None:
            order = labels
        elif labels != order:
            place = {label: row for row, label in enumerate(labels)}
            if len(place) != len(labels) or len(order) != len(labels) or set(place) != set(order):
                raise DataError(f"the index of {name} does not match that of the other columns")
            values = values[[place[label] for label in order]]
        columns[name] = values
    if order is None:
        return columns, lambda row: f"row {row + 1}"
    return columns, lambda row: f"row {row + 1} (index {order[row]!r})"


def is_blank(value: object) -> bool:
    return value is None or str(value).strip().lower() in ("", "nan", "<na>", "nat", "na", "n/a", "#n/a")


def flat(values: object, name: str) -> Array:
    if np.ma.isMaskedArray(values):
        values = np.ma.filled(values.astype(object), np.nan)
    try:
        array = np.atleast_1d(np.asarray(values))
    except ValueError:
        raise DataError(f"{name} must be one column of single values") from None
    if array.ndim != 1:
        raise DataError(f"{name} must be one column, but has shape {array.shape}")
    return array


def numbers(values: object, name: str, row_name: RowName) -> Array:
    array = flat(values, name)
    if array.dtype.kind in "mMbc":
        raise DataError(f"{name} must be plain numbers in one unit, not {array.dtype}")
    try:
        result = array.astype(float)
    except (TypeError, ValueError, OverflowError):
        result = np.full(len(array), np.nan)
        for row, value in enumerate(array.tolist()):
            try:
                result[row] = np.nan if is_blank(value) else float(value)
            except (TypeError, ValueError, OverflowError):
                raise DataError(f"{row_name(row)}: {name} {value!r:.60} is not a number") from None
    refuse(np.isnan(result), row_name, lambda row: f"{name} is missing")
    return result


def times(values: object, name: str, row_name: RowName, open_ended: bool = False) -> Array:
    result = numbers(values, name, row_name)
    result += 0.0  # which turns -0.0 into 0.0
    refuse(result < 0, row_name, lambda row: f"{name} {result[row]:g} is negative")
    if not open_ended:
        refuse(np.isinf(result), row_name, lambda row: f"{name} is infinite")
    least, most = TIME_RANGE
    extreme = np.isfinite(result) & (result > 0) & ((result < least) | (result > most))
    refuse(extreme, row_name, lambda row: f"{name} {result[row]:g} is outside {least:g} to {most:g}")
    return result


def counts(values: object, name: str, row_name: RowName) -> Array:
    result = numbers(values, name, row_name)
    if result.max(initial=0) > MAX_UNITS or result.clip(0).sum() > MAX_UNITS:
        raise DataError(f"{name} adds up to more than the limit of {MAX_UNITS:,} units")
    wrong = (result < 0) | (result != np.floor(result))
    refuse(wrong, row_name, lambda row: f"{name} {result[row]:g} is not a whole number of units")
    return result.astype(np.int64)


def code_text(value: object) -> str:
    """A status code in one spelling: 1, 1.00 and ' 1 ' are the same code, and so are F, f. and a wide F."""
    text = " ".join(unicodedata.normalize("NFKC", str(value)).lower().replace("\u2212", "-").split())
    whole = re.fullmatch(r"(-?[0-9]+)[.,]0*", text)
    return whole[1] if whole else text[:-1] if text[-1:] in ".\u3002" and text[-2:-1].isalpha() else text


def status(values: object, row_name: RowName, advice: str, yes_means_failed: bool = True) -> Array:
    """Which rows are failures. ``advice`` says how the caller can spell out unknown codes."""
    array = flat(values, "status")
    if array.dtype.kind in "biuf" and ((array == 0) | (array == 1)).all():
        return (array == 1) == yes_means_failed
    cells = array.tolist()
    refuse(np.array([is_blank(cell) for cell in cells], bool), row_name, lambda row: "status is missing")
    codes = [code_text(cell) for cell in cells]
    answers, outcomes, seen = dict(ANSWERS), dict(OUTCOMES), set(codes)
    if "t" in seen:  # beside T, F is false and not a failure
        answers.update(t=True, f=False)
        del outcomes["f"]
    meaning = {code: answer == yes_means_failed for code, answer in answers.items()} | outcomes
    strange = np.array([code not in meaning for code in codes], bool)
    listed = ", ".join(sorted(seen)[:6])[:80]
    refuse(
        strange, row_name, lambda row: f"status {codes[row]!r:.40} is ambiguous (codes: {listed}); {advice}"
    )
    return np.array([meaning[code] for code in codes], bool)


def per_row(values: Array, given: Any, rows: int, name: str) -> Array:
    if len(values) == rows:
        return values
    if np.ndim(given) == 0:
        return np.repeat(values, rows)
    raise DataError(f"{name} has {plural(len(values), 'value')} but there are {plural(rows, 'time')}")


def refuse(wrong: Array, row_name: RowName, reason: Callable[[int], str]) -> None:
    if wrong.any():
        row = int(wrong.argmax())
        raise DataError(f"{row_name(row)}: {reason(row)}")


def recordable(lifetimes: Array) -> Array:
    """Lifetimes moved inside the range of times that data may hold."""
    return np.where(np.isinf(lifetimes), np.inf, np.clip(lifetimes, *TIME_RANGE))
