"""A table as every source gives it: columns of cells under headings, and what their content looks like."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from ..core.errors import DataError
from ..core.types import Array
from ..likelihoods.columns import RowName, code_text, is_blank
from .cells import Cell, bounds, figure, is_gap, looks_like_date, number
from .options import Name, option

SAMPLE = 1000  # cells that are enough to see what kind a column is


@dataclass(eq=False)
class Column:
    """``cells`` are objects, or else numbers with NaN for blanks."""

    heading: str
    cells: Array
    place: int = 0
    #: What a row of units beneath the header, or a suffix on every cell, says of it.
    unit: str = ""
    #: Some of the text that numbers were made from, which may show the file's decimal mark.
    written: Sequence[str] = ()
    #: A row whose number came from a cell merged with the one above.
    merged_row: int | None = None
    categorical: bool = False
    shares_heading: bool = False

    def __str__(self) -> str:
        return repr(self.heading[:40]) if self.heading else f"number {self.place} (no heading)"

    @property
    def name(self) -> Name:
        """What an option calls it."""
        return self.heading if self.heading and not self.shares_heading else self.place

    @property
    def title(self) -> str:
        return f"{self.heading} ({self.unit})" if self.unit else self.heading

    @property
    def preview(self) -> list[str]:
        return [
            f"{cell:.12g}".replace("nan", "") if isinstance(cell, float) else str(cell)
            for cell in self.cells[:4].tolist()
        ]

    @property
    def numeric(self) -> bool:
        return self.cells.dtype != object

    @cached_property
    def distinct(self) -> tuple[list[Cell], Array]:
        """The different cells in the order that they come, and each row's place among them."""
        if len(self.cells) > SAMPLE or self.numeric:
            import pandas as pd

            places, values = pd.factorize(self.cells)
            return [*values.tolist(), *[""] * bool((places < 0).any())], places
        seen: dict[Cell, int] = {}
        places = np.array([seen.setdefault(cell, len(seen)) for cell in self.cells.tolist()], int)
        return list(seen), places

    def map(self, rule: Callable[[Cell], Any], dtype: type) -> Array:
        """The rule's answer for each row, worked out once for each different cell."""
        values, places = self.distinct
        return np.array([rule(value) for value in values], dtype)[places]

    def row_of(self, cell: Cell) -> int:
        values, places = self.distinct
        return int((places % len(values) == values.index(cell)).argmax())

    @cached_property
    def sample(self) -> list[Cell]:
        """The different cells that are not blank; only the first of them if there are very many."""
        first = dict.fromkeys(self.cells[:SAMPLE].tolist())
        many = sum(value == value for value in first) > SAMPLE / 2
        values = first if many else self.distinct[0][:SAMPLE]
        return [value for value in values if not is_blank(value) or value == "#N/A"]

    @property
    def variety(self) -> float:
        """The share of the rows whose cell is the first of its kind."""
        if len(set(self.cells[:SAMPLE].tolist())) == SAMPLE:
            return 1
        return len(self.distinct[0]) / len(self.cells)

    @cached_property
    def codes(self) -> set[str]:
        return set(map(code_text, self.sample))

    @cached_property
    def gaps(self) -> Array:
        return np.isnan(self.cells) if self.numeric else self.map(is_gap, bool)

    def _mostly(self, test: Callable[[Cell], bool]) -> bool:
        cells = [cell for cell in self.sample[:50] if not is_gap(cell)]
        return 2 * sum(map(test, cells)) >= len(cells) > 0

    @cached_property
    def dated(self) -> bool:
        return self._mostly(looks_like_date)

    @cached_property
    def figures(self) -> Array:
        """A rough reading of its numbers, without the gaps. Empty if it is not a column of numbers."""
        if self.numeric:
            return (self.cells[~self.gaps] if self.gaps.any() else self.cells).astype(float, copy=False)
        if self.dated or not self._mostly(lambda cell: figure(cell) is not None):
            return np.empty(0)
        values = self.map(figure, float)
        return values[~np.isnan(values)]

    @cached_property
    def whole(self) -> bool:
        """Whether it holds whole numbers that are not negative."""
        values = self.figures
        return len(values) > 0 and bool(
            ((values >= 0) & (values == np.floor(values)) & (values < np.inf)).all()
        )

    @property
    def binary(self) -> bool:
        return self.whole and self.figures.max() <= 1

    @property
    def row_numbers(self) -> bool:
        """Whether it holds consecutive numbers, each once."""
        values = self.figures
        return self.whole and len(values) == len(self.cells) == np.ptp(values) + 1 == len(np.unique(values))


@dataclass
class Table:
    columns: list[Column]
    row_name: RowName
    delimiter: str | None = None
    #: Doubts about the source, such as hidden rows.
    warnings: list[str] = field(default_factory=list)
    #: The covariates that `LifeData.to_frame` wrote, if it made the table.
    covariates: Sequence[str] | None = None

    def __len__(self) -> int:
        return len(self.columns[0].cells)

    def decimal_mark(self, columns: Sequence[Column]) -> str:
        """The one mark under which every number in these columns can be read.

        A point in 1.250 is taken as decimal unless the file has semicolons, or has no commas between its
        cells and sets such numbers beside whole ones.
        """
        proof: dict[str, tuple[Column, str]] = {}
        doubtful = None
        for column in columns:
            cells = column.written if column.numeric else column.distinct[0]
            texts = [cell for cell in cells if isinstance(cell, str)]
            whole = any(text.isdecimal() and text != "0" for text in texts)
            whole = whole or any(isinstance(cell, int) and cell for cell in cells)
            point_is_usual = self.delimiter == "," or not (self.delimiter == ";" or whole)
            for text in texts:
                for part in (
                    bounds(text) or [text] if "," in text or ("." in text and "." not in proof) else ()
                ):
                    point, comma = number(part, "."), number(part, ",")
                    if (point is None) != (comma is None):
                        proof.setdefault("," if point is None else ".", (column, text))
                    elif point != comma and doubtful is None and ("," in text or not point_is_usual):
                        doubtful = column, text, point, comma
        if len(proof) == 2:
            places = " but ".join(self._shown(*proof[mark], " has ") for mark in ".,")
            raise DataError(f"{places}: use one decimal mark throughout")
        if doubtful and not proof:
            column, text, point, comma = doubtful
            raise DataError(
                f"{self._shown(column, text, ': ')} could be {point:g} or {comma:g}; "
                f"say which with {option(decimal='.')} or {option(decimal=',')}"
            )
        return next(iter(proof), ".")

    def _shown(self, column: Column, text: str, joint: str) -> str:
        row = list(column.written).index(text) if column.numeric else column.row_of(text)
        return f"{self.row_name(row)}{joint}{text!r}"
