"""Accounting for the columns that no layout used: each is a covariate, harmless, or a reason to ask."""

import numpy as np

from ...core.errors import DataError
from ...likelihoods.columns import ANSWERS, OUTCOMES, is_blank
from ..headings import FAILING, STRONG_TIMES, is_counting, mentions, words_of
from ..options import option, question
from ..sheet import COUNTS, POOLS, STATUSES, Sheet
from ..table import Column
from .codes import advice_on_two, may_survive

_SUMMARIES = {"total", "totals", "grand total", "subtotal", "sum", "average", "mean", "median"}
_SUMMARIES = {
    case(word) + end
    for word in _SUMMARIES
    for case in (str.lower, str.upper, str.title, str.capitalize)
    for end in ("", ":")
}
_FLAGS = {*ANSWERS, *OUTCOMES, "2", "-1", "t", "x"}
_WEIGHTS = {"weight", "weights", "w", "wt", "wts", "wgt", "ipw", "pweight", "fweight", "gewicht", "poids"}
_WEIGHTS |= {"peso", "weighting", "proportion", "share", "fraction", "importance", "multiplier", "prob"}
_UNSETTLED = (None, "condition", "some_time", "label", "comment", "date")

#: What else than a covariate a column may be, each with the option that would say so.
Answers = dict[str, str]


def settle(sheet: Sheet) -> None:
    """Leave every column used, or marked as a covariate, ignored or empty."""
    left, unclear = [column for column in sheet.roles if column not in sheet.used], {}
    for column in left:
        if sheet.roles[column] in ("start", "end", "running_time") and not len(column.figures):
            sheet.give("date" if column.dated or not column.sample else None, column)
        if sheet.roles[column] in _UNSETTLED:
            refuse_summaries(sheet, column)
            if doubt := _doubt(sheet, column):
                unclear[column] = doubt
        elif sheet.roles[column] not in ("covariate", "ignored", "empty", "unit"):
            raise _out_of_place(sheet, column)
    if unclear:
        raise _ask(sheet, unclear)
    for column in sheet.all(*_UNSETTLED):
        sheet.roles[column] = "covariate" if _describes_units(sheet, column) else "ignored"


def refuse_summaries(sheet: Sheet, column: Column) -> None:
    cells = () if column.numeric else column.cells.tolist() if column.variety == 1 else column.distinct[0]
    for cell in sorted(_SUMMARIES.intersection(cells)):
        # "Average" on several rows is a level, as of quality.
        if "total" in cell.lower() or sheet.roles[column] == "label" or (column.cells == cell).sum() == 1:
            row = sheet.row_name(column.row_of(cell))
            raise DataError(f"{row}: {cell!r} marks a summary of other rows, not a unit; remove it")


def _out_of_place(sheet: Sheet, column: Column) -> DataError:
    """The column has a role, but not one in this layout."""
    role, name, answers = sheet.roles[column], column.name, {}
    if role == "start":
        answers = {"it is the age at entry": option(entry=name), "failures came after it": option(lower=name)}
    elif role == "end":
        answers = {"failures came before it": option(upper=name)}
    elif role == "count" and sheet.took("failures"):
        answers = {
            "it counts the units inspected": option(inspected=name),
            "it counts the survivors that left": option(removed=name),
        }
    elif role == "removed" and (statuses := sheet.all("status")) and statuses[0].whole:
        answers = {f"{statuses[0]} counts failures": option(failures=statuses[0].name)}
    answers["it adds no unit and changes no time"] = option(ignore=[name])
    beside = " and ".join(str(one) for one in sheet.roles if one in sheet.used)[:120]
    return question(f"the column {column} can be read together with {beside} in more than one way", answers)


def _ask(sheet: Sheet, unclear: dict[Column, tuple[str, Answers]]) -> DataError:
    column, (doubt, answers) = next(iter(unclear.items()))
    # A shorter list beside the failures can hardly be anything but survivors.
    if not (_SURVIVORS in answers and column.gaps[-1]):
        others = ", ".join(map(str, list(unclear)[1:4])) + " and more" * (len(unclear) > 4)
        names = [*sheet.options.covariates, *(one.name for one in unclear)]
        answers["it only describes the units" + f", and so for {others}" * bool(others)] = option(
            covariates=names
        )
    return question(doubt, answers)


def _survivors_known(sheet: Sheet) -> bool:
    options = sheet.options
    if sheet.took("failures") and ("removed" in options.named or options.on_test):
        return True
    told = sheet.took(*STATUSES, *POOLS, "upper", "running_time", "removed", "shipped")
    return told or sheet.marked or options.named.get("status") is False


def _doubt(sheet: Sheet, column: Column) -> tuple[str, Answers] | None:
    role, heading = sheet.roles[column], column.heading
    if not _survivors_known(sheet) and not sheet.took("failures") and _may_be_status(sheet, column):
        counts = _as_counts(sheet, column) if column.whole and not column.binary else {}
        return f"no status column was recognised, but {column} may be one", _as_status(column) | counts
    flag = column.codes <= _FLAGS and len(column.codes) + column.gaps.any() > 1
    if flag and mentions(heading, "left interval exact trunc exclu omit valid inval outlier"):
        return f"the column {column} may set some rows apart; if so, remove them or give their bounds", {}
    if (
        role in ("date", "comment", "condition")
        or column.categorical
        or not len(column.figures)
        or column.binary
    ):
        return None
    if role == "label" and _identifies(column):
        return None
    if _may_weigh(sheet, column):
        advice = option(count=column.name) if column.whole else option(weight=column.name)
        return f"the column {column} may or may not count units", {"it weights the rows": advice}
    counting = role != "some_time" and (is_counting(heading) or bool(words_of(heading) & FAILING))
    if _is_serial(sheet, column) or (not counting and _has_levels(sheet, column)):
        return None
    counts, times = _as_counts(sheet, column), _as_times(sheet, column)
    if counts and (
        counting or not times or (role is None and column.figures.min() <= 20 and not column.gaps.any())
    ):
        return f"the column {column} may or may not count units", counts | ({} if counting else times)
    return (f"the column {column} may be a second column of times", times | counts) if times else None


def _may_be_status(sheet: Sheet, column: Column) -> bool:
    role, codes, words = sheet.roles[column], column.codes, words_of(column.heading)
    if role == "date":
        return not sheet.took("end") and bool(column.gaps.any() or words & FAILING)
    if any(
        len(one) > 1 and one not in ("no", "none", "good") and (one in OUTCOMES or may_survive(one))
        for one in codes
    ):
        return True
    if role is not None and not (role == "condition" and words & {"condition", "type", "class", "category"}):
        return False
    if codes <= _FLAGS:
        return True
    # A few words under an unknown heading may be a status in another language. A, B or Lot 1 are not.
    groups = all(any(map(str.isdigit, one)) or one.split()[-1] in ("a", "b", "c", "d") for one in codes)
    return not len(column.figures) and not groups and (len(codes) < 4 or len(codes) < len(column.cells))


def _as_status(column: Column) -> Answers:
    name, seen = column.name, [*sorted(column.codes), *[""] * bool(column.map(is_blank, bool).any())]
    if column.dated:
        return {"only the units with such a date failed": option(status=name)}
    if set(seen) <= ANSWERS.keys():
        return {"1 or yes is a failure": option(status=name), "1 or yes is a survivor": option(censored=name)}
    if len(seen) == 2:
        return advice_on_two(seen, {"status": name})
    running = [one for one in seen if may_survive(one)]
    if running and len(running) < len(seen) <= 12:
        failed = [one for one in seen if one not in running]
        return {
            f"only {', '.join(running)[:60]} survived": option(status=name, failed=failed, running=running)
        }
    return {"it is": option(status=name)}


def _may_weigh(sheet: Sheet, column: Column) -> bool:
    """By its heading, or by adding up to one or to the number of rows."""
    values, words = column.figures, words_of(column.heading) - {"case", "sample", "row", "factor"}
    if sheet.options.named.keys() & {"count", "weight"} or sheet.took("weight") or values.min() < 0:
        return False
    if (words and words <= _WEIGHTS) or (
        words & {"weight", "weights", "weighting"} and sheet.roles[column] is None
    ):
        return not (sheet.took(*COUNTS) and (column.whole or "weight" not in words))
    return (
        not column.whole and not sheet.took(*COUNTS) and any(np.isclose(values.sum(), [1, len(values)], 2e-3))
    )


def _identifies(column: Column) -> bool:
    """Whether numbers under such a heading as id or # can be names, rather than counts made by grouping."""
    values = column.figures
    if words_of(column.heading) in ({"number"}, {"no"}, {"nr"}) or not column.whole:
        return not column.whole
    return column.variety == 1 or values.min() > 20 or set(np.diff(values)) <= {0, 1}


def _is_serial(sheet: Sheet, column: Column) -> bool:
    """Row numbers, or long numbers that differ only in their last digits."""
    values, role = column.figures, sheet.roles[column]
    if column.row_numbers and (role == "label" or (not column.heading and column.place == 1)):
        return True
    if (
        column.row_numbers
        and len(values) > (2 if sheet.took("count", "failures") else 4)
        and len(set(np.diff(values))) == 1
    ):
        return True
    return (
        role != "some_time" and column.whole and float(values.min()) >= max(1e4, 20 * float(np.ptp(values)))
    )


def _has_levels(sheet: Sheet, column: Column) -> bool:
    """Whether a few values repeat as the levels of a test do, and as counts and times hardly would."""
    values = column.figures
    levels, places, sizes = np.unique(values, return_inverse=True, return_counts=True)
    if len(values) < len(column.cells) or sizes.min() < 2 or len(levels) > 20:
        return False
    for status in sheet.all(*STATUSES):
        if len(levels) == len(status.distinct[0]) == len(np.unique(places * 99 + status.distinct[1])) > 1:
            return False  # one value for the failures, and another for the survivors
    if (levels[0] >= 10 or not column.whole) and len(levels) <= len(values) / 2:
        return True
    # Small numbers must come in equal shares, or in blocks with the times starting afresh in each.
    changes, times = np.flatnonzero(np.diff(values)), sheet.rough_times
    blocks = (
        times is not None and len(changes) == len(levels) - 1 and (times[changes + 1] < times[changes]).all()
    )
    return bool(len(levels) > 1 and sizes.min() > 2 and (blocks or sizes.min() == sizes.max() > 3))


def _as_counts(sheet: Sheet, column: Column) -> Answers:
    values, name, named = column.figures, column.name, sheet.options.named
    serials = [
        one for one in sheet.all("label") if mentions(one.heading, "serial sn patient subject specimen")
    ]
    if not column.whole or any(one.variety == 1 for one in serials):
        return {}
    answers = {}
    if sheet.took("running_time") and sheet.took("time") and not sheet.took(*STATUSES, "count"):  # two lists
        sides = {"failures": "time", "removed": "running_time"}
        return {
            f"it counts the units of {times}": option(**{role: name})
            for role, side in sides.items()
            for times in sheet.all(side)
            if not sheet.took(role) and (times.gaps == column.gaps).all()
        }
    counted = "count" in named or sheet.took("count", "weight", "failures", "shipped")
    if not counted and not column.gaps.any() and (sheet.took("removed") or (values == 0).mean() < 0.3):
        answers["it does"] = option(count=name)
    if _survivors_known(sheet) or "removed" in named:
        return answers
    for failures in sheet.all("failures", "count"):
        if len(failures.figures) == len(values) and (values >= failures.figures).all():
            too = {} if sheet.has("failures") else {"failures": failures.name}
            answers["it counts the units inspected"] = option(inspected=name, **too)
            if (np.diff(values) <= 0).all():
                answers["it counts the units on test before each row"] = option(at_risk=name, **too)
    if sheet.has("failures", "count") or values.min() == 0:
        answers["it counts the survivors that left"] = option(removed=name)
    return answers


_SURVIVORS = "it holds survivors' times"


def _as_times(sheet: Sheet, column: Column) -> Answers:
    """A second column of times is like the first in size, and lists survivors or keeps to one side of it."""
    values, name, timed = column.figures, column.name, sheet.roles[column] == "some_time"
    time = next((one for one in sheet.all("time", "lower") if one in sheet.used and len(one.figures)), None)
    if time is None or values.min() < 0 or sheet.took("failures"):
        return {}
    answers, words = {}, words_of(time.heading)
    replaceable = time not in sheet.named and sheet.roles[time] == "time" and not column.gaps.any()
    if replaceable and not words & (FAILING | STRONG_TIMES) and (timed or "age" in words):
        answers[f"it is the life, and {time} is not"] = option(time=name)
    alike = 1 / 5 <= np.median(values) / (np.median(time.figures) or 1) <= 5
    if (
        not _survivors_known(sheet)
        and values.min() > 0
        and (timed or alike or column.gaps[-1] or time.gaps.any())
    ):
        answers[_SURVIVORS] = option(running_time=name)
    if len(time.figures) < len(time.cells) or len(values) != (~column.gaps).sum():
        return answers
    beside, bounded = time.figures[~column.gaps], sheet.took("lower", "upper")
    ratios = values[values * beside > 0] / beside[values * beside > 0]
    if (values <= beside).all() and (timed or (len(ratios) and np.median(ratios) > 0.15)):
        if not sheet.took("entry") and not column.gaps.any():
            answers["it is the age at which observation began"] = option(entry=name)
        if not bounded:
            answers["each failure came after it"] = option(lower=name)
    elif (values >= beside).all() and (timed or (len(ratios) and np.median(ratios) < 4)):
        if not bounded and not (_SURVIVORS in answers and column.gaps[-1]):
            answers["each failure came before it"] = option(upper=name)
        if not _survivors_known(sheet) and not column.gaps.any():
            answers["a unit had to fail by then to be listed"] = option(right_truncation=name)
    return answers


def _describes_units(sheet: Sheet, column: Column) -> bool:
    """Whether to keep it. Comments, dates and names that no two rows share are of no use to a formula."""
    role = sheet.roles[column]
    if role in ("comment", "date") or not column.heading:
        return False
    if role == "condition":
        return True
    if role == "label":
        return column.variety <= 0.5 and not column.gaps.any()
    if len(column.figures):
        return not (column.row_numbers and _is_serial(sheet, column))
    return len(column.cells) < 20 or column.variety < 1
