"""Each row's outcome, from whichever columns give it, and each failure's cause."""

import functools

import numpy as np

from ...core.errors import DataError
from ...core.types import Array
from ...likelihoods.columns import ANSWERS
from ..cells import Cell, is_gap
from ..headings import role_of, words_of
from ..options import option, question
from ..sheet import STATUSES, Sheet
from ..table import Column
from .codes import (
    FAILED,
    LEFT,
    RUNNING,
    WORDS,
    by_status,
    code,
    codes_in,
    first_row,
    is_known,
    may_survive,
    stated_codes,
)
from .covariates import labels

_NO_CAUSE = {"", "0", "none", "no", "nil", "-", "--", "*", ".", "null", "right"}
_UNKNOWN_CAUSE = {"unknown", "unk", "?", "not known", "undetermined", "masked"}


def outcomes(sheet: Sheet, shown: bool = False) -> Array | None:
    """None if no column says. ``shown`` says that the times show the survivors, so a cause need not."""
    result = _by_statuses(sheet)
    doubles = sheet.options.named.get("status") is not False and (not shown or sheet.options.codes)
    if result is None and sheet.has("cause") and doubles:
        result = _by_cause(sheet, sheet.all("cause")[0])
    if result is None and sheet.options.codes:
        advice = option(status="NAME")
        raise DataError(f"status codes were given, but no status column was found; name it with {advice}")
    if result is not None and any(one.codes <= ANSWERS.keys() for one in sheet.all("left_censored")):
        flag = sheet.need("left_censored")
        result = np.where(flag.map(lambda cell: ANSWERS.get(code(cell), False), bool), LEFT, result)
    return result


def _by_statuses(sheet: Sheet) -> Array | None:
    """Several must agree on who survived; one may add that a failure is left or interval censored."""
    found = sheet.all(*STATUSES)
    sheet.used.update(found)
    if (
        len(found) == 1
        and role_of(found[0].heading) == "cause"
        and not is_known(found[0], "status")
        and not sheet.has("cause")
    ):
        sheet.roles[found.pop()] = "cause"
    results = [by_status(sheet, column) for column in found]
    for column, result in zip(found[1:], results[1:], strict=True):
        if (clash := (result == RUNNING) != (results[0] == RUNNING)).any():
            failing, leaving = sorted((found[0], column), key=lambda one: sheet.roles[one] != "status")
            counting = {"they count units": option(failures=failing.name, removed=leaving.name)}
            raise question(
                f"{sheet.row_name(int(clash.argmax()))}: the columns {found[0]} and {column} disagree",
                (counting if failing.whole and leaving.whole else {})
                | {f"{one} is the status": option(status=one.name) for one in (failing, leaving)},
            )
    return functools.reduce(np.maximum, results) if results else None


def _says_survivor(one: str) -> bool:
    return len(one) > 1 and WORDS.get(one) == RUNNING  # S or C may be the initial of a cause


def names_survivors(sheet: Sheet) -> bool:
    """Whether a cause column has a word for survivors, whose rows a count of "failures" then counts too."""
    return any(_says_survivor(one) for column in sheet.all("cause") for one in column.codes)


def _by_cause(sheet: Sheet, column: Column) -> Array:
    """A unit with no cause, or with a word such as censored in its place, survived."""
    seen, stated = codes_in(sheet, column), stated_codes(sheet)
    plain = [one for one in seen if one not in stated and (one in _NO_CAUSE or _says_survivor(one))]
    running = plain + [one for one in seen if stated.get(one) == RUNNING]
    rest = [one for one in seen if one not in stated and one not in plain]
    if FAILED in stated.values():
        unsure = rest if running or len(rest) > 1 else []
        running += rest
    else:
        unsure = [one for one in rest if one not in _UNKNOWN_CAUSE and (may_survive(one) or one == "-1")]
        unsure += [""] * ("" in plain and len(running) > 1)
        unsure = unsure or ([] if running else _only_at_the_end(sheet, column))
    if unsure:
        survivors = [one for one in running if one not in rest and one not in unsure]
        raise question(
            f"{first_row(sheet, column, unsure[0])}: under {column}, {unsure[0]!r:.40} may be a cause of "
            "failure or mark a survivor",
            {
                "it marks a survivor": option(running=[*survivors, *unsure[:12]]),
                "it is a failure": option(failed=[one for one in seen if one not in survivors][:50]),
            },
        )
    listed = " or ".join(repr(one) if one else "blank" for one in running)[:80]
    sheet.notes.append(
        f"a unit survived if its {column} is {listed}" if running else "every unit has a cause, so failed"
    )
    sheet.marked |= bool(running)
    meaning = dict.fromkeys(seen, FAILED) | stated | dict.fromkeys(running, RUNNING)
    return column.map(lambda cell: meaning[code(cell)], int)


def _only_at_the_end(sheet: Sheet, column: Column) -> list[str]:
    """A "cause" that several units share at the last time, and none before, is likely the test's end."""
    times = sheet.rough_times
    if times is None or ((last := times == times.max()).sum() < 2 and not sheet.has("count")):
        return []
    codes = column.map(code, object)
    return sorted(set(codes[last]) - set(codes[~last]))


def causes(sheet: Sheet, source: Array, failed: Array) -> Array | None:
    """The cause for each of these rows of the table. A "mode" that survivors have too is a covariate."""
    if not sheet.has("cause"):
        return None
    column = sheet.need("cause")
    codes_in(sheet, column)
    names = column.map(code, object) if column.whole else labels(sheet, column)
    names[~column.map(_is_cause, bool)] = None
    survivors = np.bincount(source, failed)[source] == 0  # a row of counts may hold both kinds
    kinds = column.distinct[1] % len(column.distinct[0])
    shared = _names_at(names, kinds, source[failed]) & _names_at(names, kinds, source[survivors]) - {None}
    if shared - {"0"} and column not in sheet.named and words_of(column.heading) <= {"mode", "modes"}:
        sheet.roles[column] = "covariate"
        sheet.used.discard(column)
        return None
    names = names[source]
    names[~failed | (names == "0") if "0" in shared else ~failed] = None
    return names


def _names_at(names: Array, kinds: Array, rows: Array) -> set[str | None]:
    """The different names in some rows, from one example of each kind of cell."""
    examples = np.full(kinds.max() + 1, -1)
    examples[kinds[rows]] = rows
    return set(names[examples[examples >= 0]])


def _is_cause(cell: Cell) -> bool:
    return not is_gap(cell) and code(cell) not in _UNKNOWN_CAUSE
