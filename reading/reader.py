"""Life data from a file or a frame.

A source becomes a `Table`; `roles` says what each column may be; one layout turns the columns that it knows
into rows; and `leftovers` accounts for every other column.
"""

import os
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, Literal, NamedTuple

import numpy as np

from ..core.errors import DataError, warn
from ..core.jobs import progress_of
from ..likelihoods.data import LifeData
from .layouts import counts, units
from .layouts.nevada import nevada
from .layouts.rows import Rows
from .meaning import leftovers, outcomes, roles
from .meaning.covariates import covariates
from .options import Name, Options
from .sheet import STATUSES, Sheet
from .sources.load import load

Codes = str | float | Sequence[str | float]


def read(
    source: Any,
    *,
    time: Name | None = None,
    status: Name | None = None,
    censored: Name | None = None,
    count: Name | None = None,
    removed: Name | None = None,
    lower: Name | None = None,
    upper: Name | None = None,
    start: Name | None = None,
    end: Name | None = None,
    entry: Name | None = None,
    cause: Name | None = None,
    weight: Name | None = None,
    right_truncation: Name | None = None,
    running_time: Name | None = None,
    failures: Name | None = None,
    inspected: Name | None = None,
    at_risk: Name | None = None,
    remaining: Name | None = None,
    shipped: Name | None = None,
    failed: Codes | None = None,
    running: Codes | None = None,
    left_censored: Codes | None = None,
    interval_censored: Codes | None = None,
    covariates: Name | Sequence[Name] | None = None,
    ignore: Name | Sequence[Name] | None = None,
    inspections: bool | Literal["once"] | None = None,
    on_test: int | None = None,
    unit: str | None = None,
    decimal: str | None = None,
    dates: str | None = None,
    as_of: Any = None,
    delimiter: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
) -> LifeData:
    """Read life data, and refuse to guess where two readings would differ.

    Most files need no option. Every column is used, kept as a covariate, or set aside as a name or comment;
    one that could change the result and is none of these stops the read, with the option that settles it.

    Parameters
    ----------
    source
        A path or open file (delimited text or xlsx), a pandas, Polars or Arrow table, or a dict of columns.
    time, status, censored, count, weight, cause, lower, upper, start, end, entry, right_truncation
        The heading, or position from 1, of a column that is not recognised by itself. False says that
        there is no such column.
    running_time
        Likewise, a column of survivors' times beside one of failure times.
    failures, removed, inspected, at_risk, remaining, shipped
        Likewise, columns that count the units that failed, left the test, were inspected, were on test
        before the row and after it, and were shipped in a Nevada chart.
    failed, running, left_censored, interval_censored
        The status code, or list of codes, for a failure, a survivor, a failure before the row's time, and
        one since the inspection before.
    covariates, ignore
        Columns to keep as covariates, and to leave out, whatever they look like.
    inspections
        True if failures were found at inspections of the same units, "once" if each unit was inspected only
        once (current status), and False if the times are exact.
    on_test
        How many units were on test, if the table lists only some. The rest survived its last time.
    unit
        The time unit's name. Dates and durations are converted to it: seconds, minutes, hours, days, weeks
        or years.
    decimal, dates
        "." or ",", and "dmy" or "mdy", where the file itself does not show which.
    as_of
        The date on which units with no end date were last known to be running.
    delimiter, encoding, sheet
        Found by themselves unless given.

    Returns
    -------
    LifeData
        Printing it shows which columns were used, and what was assumed.

    Examples
    --------
    >>> import lifetest as lt
    >>> lt.read({"hours": [260, 390, 820, 1000], "state": list("FFFS"), "temp_c": [125, 125, 105, 105]})
    LifeData of 4 units: 3 failed, 1 running or withdrawn; last time 1000 hours
      covariates: temp_c
      read time from 'hours', status from 'state'
    """
    return understand(**locals()).data


class Reading(NamedTuple):
    """The data, with the layout that was found and each column's heading, role and first cells."""

    data: LifeData
    layout: str
    columns: list[tuple[str, str, list[str]]]


@np.errstate(invalid="ignore", over="ignore")  # columns are judged before infinite cells are refused
def understand(source: Any, **keywords: Any) -> Reading:
    options = Options.of(**keywords)
    with progress_of("reading"):
        sheet = roles.assign(load(source, options), options)
        for role in ("entry", "right_truncation", "weight", "cause"):
            sheet.take(role)
        rows = _layout(sheet)(sheet)
        leftovers.settle(sheet)
        data = _life_data(sheet, rows)
    for message in sheet.table.warnings:
        warn(message)
    uses = {column: str(role).replace("unclear", "status") for column, role in sheet.roles.items()}
    used = [
        f"{use} from {one}"
        for one, use in uses.items()
        if one in sheet.used and one.heading and use != "returns"
    ]
    ignored = [str(column) for column, use in uses.items() if use == "ignored" and column.heading]
    notes = [f"read {', '.join(used)}"] * bool(used) + sheet.notes + sheet.table.warnings
    notes += [f"ignored {', '.join(ignored[:10])}{' and more' * (len(ignored) > 10)}"] * bool(ignored)
    name = Path(source).name if isinstance(source, str | os.PathLike) else None
    return Reading(
        data.annotated(source=name, notes=tuple(notes)),
        rows.layout,
        [(column.title, use, column.preview) for column, use in uses.items()],
    )


def _layout(sheet: Sheet) -> Callable[[Sheet], Rows]:
    flagged, bounded = sheet.has(*STATUSES), sheet.has("lower", "upper")
    pooled = sheet.has("removed", "inspected", "at_risk", "remaining")
    if sheet.has("returns"):
        return nevada
    if not bounded and not sheet.has("time"):
        return units.by_dates
    if not bounded and not flagged and any(not column.dated for column in sheet.all("running_time")):
        return units.side_by_side
    if not flagged and sheet.has("failures", "count") and pooled:
        return counts.counted
    if bounded:
        return units.by_bounds
    if not flagged and sheet.has("failures") and not outcomes.names_survivors(sheet):
        return counts.counted
    return counts.progressive if not flagged and sheet.has("removed") else units.by_time


def _life_data(sheet: Sheet, rows: Rows) -> LifeData:
    if sheet.options.on_test is not None:
        rows = _with_the_rest(sheet, rows, sheet.options.on_test)
    source = np.arange(len(rows.lower)) if rows.source is None else rows.source
    extras = {
        role: sheet.numbers(column, role)[source]
        for role in ("entry", "right_truncation", "weight")
        for column in sheet.all(role)
    }
    if "right_truncation" in extras:
        extras["right_truncation"][np.isnan(extras["right_truncation"])] = np.inf
    cause = outcomes.causes(sheet, source, np.isfinite(rows.upper))
    if rows.counts is not None and rows.merge and "right_truncation" in extras:
        extras["right_truncation"][rows.counts == 0] = np.inf
    data = LifeData._from_bounds(
        rows.lower,
        rows.upper,
        rows.counts,
        extras.get("entry"),
        rows.unit or (None if sheet.has("returns") else sheet.unit),
        lambda row: sheet.row_name(source[row]),
        covariates={name: values[source] for name, values in covariates(sheet).items()},
        cause=cause,
        right_truncation=extras.get("right_truncation"),
        weight=extras.get("weight"),
    )
    return (data.merged if rows.merge else data).annotated(scheme=None if extras else rows.scheme)


def _with_the_rest(sheet: Sheet, rows: Rows, on_test: int) -> Rows:
    count = np.ones(len(rows.lower), int) if rows.counts is None else rows.counts
    if (
        count.sum() > on_test
        or any(len(column.distinct[0]) > 1 for column in sheet.all("covariate"))
        or sheet.has("weight", "entry")
    ):
        raise DataError(
            f"on_test={on_test} needs a single group with no more units, and no weights or entry; "
            f"the table lists {count.sum():,}. Add rows for the survivors"
        )
    times = np.where(np.isinf(rows.upper), rows.lower, rows.upper)
    source = np.arange(len(count)) if rows.source is None else rows.source
    return rows._replace(
        lower=np.append(rows.lower, times.max()),
        upper=np.append(rows.upper, np.inf),
        counts=np.append(count, on_test - count.sum()),
        source=np.append(source, source[times.argmax()]),
        scheme=None,
    )
