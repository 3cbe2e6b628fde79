"""The command line's options for reading a file, and ``lifetest read``, which shows what they give."""

import argparse
import sys
from pathlib import Path

from .core.errors import DataError
from .core.types import Record
from .likelihoods.data import LifeData
from .reading.options import CODE_OPTIONS, COLUMN_OPTIONS, INSPECTIONS
from .reading.reader import Reading, understand
from .validation import datasets

READER_OPTIONS = {
    "unit": "the time unit's name; dates and durations are converted to it",
    "decimal": "the decimal mark, . or ,",
    "dates": "dmy or mdy",
    "as_of": "when units with no end date were last seen running",
    "delimiter": "the character between cells, 'tab' or 'space'",
    "encoding": "such as cp1252",
    "sheet": "the workbook's sheet",
}
_SHOWN_ROWS = 10


def add_data_options(command: argparse.ArgumentParser) -> None:
    command.add_argument(
        "data", metavar="DATA", help="a text or xlsx file, - for standard input, or a data set's name"
    )
    group = command.add_argument_group(
        "reading the file, where it is not clear by itself",
        "NAME is a heading, a position from 1, or False for no such column.",
    )
    for role, text in COLUMN_OPTIONS.items():
        group.add_argument(_flag(f"{role}_column"), metavar="NAME", help=text)
    group.add_argument(
        "--covariate", action="append", dest="covariates", metavar="NAME", help="keep it as one; may repeat"
    )
    group.add_argument("--ignore", action="append", metavar="NAME", help="leave it out; may repeat")
    for name, text in CODE_OPTIONS.items():
        group.add_argument(_flag(name), action="append", metavar="CODE", help=f"a status code for: {text}")
    group.add_argument(
        "--inspections",
        choices=INSPECTIONS,
        help="whether failures were found at inspections; once: one for each unit",
    )
    group.add_argument("--on-test", type=int, metavar="N", help="how many units; those not listed survived")
    for name, text in READER_OPTIONS.items():
        group.add_argument(_flag(name), help=text)


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def reading_of(options: argparse.Namespace) -> Reading:
    if options.data != "-" and not Path(options.data).exists():
        if options.data not in datasets.names():
            raise DataError(
                f"there is no file {options.data!r}, nor such a data set ({', '.join(datasets.names())})"
            )
        return Reading(datasets.load(options.data), "a data set that comes with lifetest", [])
    given = {
        name: getattr(options, name)
        for name in (*READER_OPTIONS, *CODE_OPTIONS, "covariates", "ignore", "on_test")
    }
    given["inspections"] = INSPECTIONS.get(options.inspections)
    for role in COLUMN_OPTIONS:
        name = getattr(options, f"{role}_column")
        given[role] = False if str(name).lower() == "false" else name
    return understand(sys.stdin.buffer if options.data == "-" else options.data, **given)


def load_data(options: argparse.Namespace) -> LifeData:
    return reading_of(options).data


def preview(options: argparse.Namespace) -> tuple[str, Record]:
    """How each column was understood and the first rows as they will be used, as text and as a record."""
    data, layout, columns = reading_of(options)
    first = data.take(slice(_SHOWN_ROWS))
    kinds = [
        "running" if not failed else "failed" if lower == upper else "failed in the interval"
        for failed, lower, upper in zip(first.failed, first.lower, first.upper, strict=True)
    ]
    rows = first.to_frame()
    cells = rows.astype(object).where(rows.notna(), None)
    lines = [
        f"Data: {data.headline}",
        f"Layout: {layout}",
        *(f"  {note}" for note in data.notes if not note.startswith(("read ", "ignored "))),
    ]
    if columns:
        uses = [
            [heading or f"(column {place})", use.replace("_", " "), ", ".join(top)]
            for place, (heading, use, top) in enumerate(columns, 1)
        ]
        lines += ["", *_aligned([["column", "read as", "first cells"], *uses])]
    shown = [[*map(_text, row), kind] for row, kind in zip(cells.to_numpy().tolist(), kinds, strict=True)]
    lines += [
        "",
        f"Rows as they will be used ({len(first)} of {len(data):,}):",
        *_aligned([[*rows.columns, ""], *shown]),
    ]
    record = {
        "data": {"units": data.units, "failures": data.failures, "rows": len(data), "unit": data.unit},
        "layout": layout,
        "notes": list(data.notes),
        "columns": [{"heading": heading, "use": use} for heading, use, _ in columns],
        "first_rows": cells.to_dict("records"),
    }
    return "\n".join(lines), record


def _text(cell: object) -> str:
    return "" if cell is None else f"{cell:.10g}" if isinstance(cell, float) else str(cell)


def _aligned(table: list[list[str]]) -> list[str]:
    cells = [[" ".join(cell.split())[:50] for cell in row] for row in table]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return ["  ".join(map(str.ljust, row, widths)).rstrip() for row in cells]
