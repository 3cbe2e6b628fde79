"""Delimited text."""

import codecs
import contextlib
import csv
import io
import itertools
import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from ...core.errors import DataError
from ...likelihoods.columns import MAX_ROWS
from ..cells import is_value, number
from ..options import Options, option
from ..table import SAMPLE, Column, Table
from .grid import MAX_CELLS, TOP_ROWS, Grid, Header, Row, collect, find_header, from_grid, headed, judge

LARGE = 500_000  # characters, from which Arrow's reader repays its import
_MARKS = {codecs.BOM_UTF32_LE: "utf-32", codecs.BOM_UTF32_BE: "utf-32", codecs.BOM_UTF8: "utf-8-sig"}
_MARKS |= {codecs.BOM_UTF16_LE: "utf-16", codecs.BOM_UTF16_BE: "utf-16"}
_NONE = "\0"  # the delimiter of a single column
_LINE_END = re.compile(r"\r\n|\r|\n")
_WORD = re.compile(r'"[^"]*"|\S+(?: [(\[][^()\[\]]*[)\]])?')


def decode(content: bytes, encoding: str | None) -> str:
    encoding = encoding or next((name for mark, name in _MARKS.items() if content.startswith(mark)), None)
    head = content[:2000]
    if encoding is None and head.count(0) > len(head) / 4:
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    # Numbers and codes read alike in every Windows code page, so the choice can only affect a label.
    for name in [encoding] if encoding else ["utf-8", "cp1252", "latin-1"]:
        try:
            return content.decode(name)
        except (UnicodeError, LookupError):
            continue
    raise DataError(
        f"the file is not valid {encoding} text; name its encoding, such as {option(encoding='cp1252')}"
    )


def table(text: str, options: Options) -> Table:
    text, delimiter = text.lstrip("\ufeff").rstrip("\x1a"), options.delimiter
    if "\0" in text:
        raise DataError("this is not a text file or an .xlsx workbook")
    if len(text) > MAX_ROWS and _line_ends(text) > MAX_ROWS + TOP_ROWS:
        raise DataError(
            f"the file has more than the limit of {MAX_ROWS:,} rows; join equal rows with a count"
        )
    if declared := re.match(r'"?sep=(.)"?(?=[\r\n])', text):
        delimiter, text = delimiter or declared[1], text[declared.end() :]
    delimiter = {"tab": "\t", "\\t": "\t", "space": " "}.get(delimiter or "", delimiter)
    if delimiter is not None and (
        not isinstance(delimiter, str) or len(delimiter) != 1 or delimiter in '"\r\n'
    ):
        raise DataError(f"delimiter must be one character, 'tab' or 'space', not {delimiter!r}")
    head = text[:LARGE]
    delimiter = delimiter or _find_delimiter(head, options)
    if delimiter != " " and len(text) > MAX_CELLS and text.count(delimiter) > MAX_CELLS:
        raise DataError(f"the file has more than the limit of {MAX_CELLS:,} cells")
    top = collect(_split(head, delimiter), TOP_ROWS + 3)
    header = find_header(top.rows, options)
    if (
        len(text) > LARGE
        and len(top.rows) > TOP_ROWS
        and (quick := _by_arrow(text, top, header, delimiter, options))
    ):
        return quick
    grid = collect(_split(text, delimiter))
    header = find_header(grid.rows, options)
    return from_grid(*(_aligned(text, grid, header) if delimiter == " " else (grid, header)), delimiter)[0]


def _line_ends(text: str) -> int:
    codes = np.frombuffer(text.encode(errors="replace"), np.uint8)  # several times as fast as str.count
    return max(int(np.count_nonzero(codes == ord(end))) if end in text else 0 for end in "\n\r")


def _find_delimiter(head: str, options: Options) -> str:
    """The one under which the header reads best. Spaces are tried only where nothing else splits the rows."""
    scores = {}
    for delimiter in _NONE + "\t;,|":
        try:
            rows = collect(_split(head, delimiter, checked=False), TOP_ROWS).rows
        except DataError:
            continue
        split, score = sum(len(row) > 1 for row in rows) > len(rows) / 2, judge(rows, options)
        scores[delimiter] = (score, split and not score)
    best = max(scores, key=lambda delimiter: scores[delimiter], default=",")
    lines = [line.strip() for line in _LINE_END.split(head, TOP_ROWS)[:TOP_ROWS] if line.strip()]
    spaced = [line for line in lines if len(words := line.split()) > 1 and any(map(is_value, words))]
    if not spaced or any(mark in spaced[-1] for mark in ("\t", ";", "|", ", ")):
        return best
    # Neither 1 250 nor 12 h is two cells, unless only then is there a header.
    apart = [line for line in spaced if not is_value(line)]
    many = 3 * len(apart) >= len(lines) or any(all(map(is_value, line.split())) for line in apart)
    score, rival = judge(collect(_split(head, " "), TOP_ROWS).rows, options), scores.get(best, (0, False))[0]
    if (many and (score > rival or best == _NONE)) or (
        score > 20 and not rival and len(spaced) >= len(lines) - 1
    ):
        return " "
    return best


def _split(text: str, delimiter: str, checked: bool = True) -> Iterator[tuple[int, Row]]:
    if delimiter == " ":
        for place, line in enumerate(io.StringIO(text, newline=""), 1):
            yield place, tuple(word.strip('"').strip() for word in _WORD.findall(line))
        return
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True)
    before = 0
    try:
        for row in reader:
            if checked and reader.line_num > before + 1 and _swallowed_a_row(row, delimiter):
                raise DataError(
                    f"row {before + 1}: a quotation mark is never closed on its line, and hides rows"
                )
            yield before + 1, tuple(map(str.strip, row))
            before = reader.line_num
    except csv.Error as error:
        raise DataError(f"row {before + 1} cannot be read as CSV: {error}") from None


def _swallowed_a_row(row: list[str], delimiter: str) -> bool:
    """Whether a cell of several lines holds one that looks like a row of the table."""
    later = (line.split(delimiter) for cell in row for line in cell.splitlines()[1:])
    return any(
        len(cells) >= min(len(row), 2) and any(re.fullmatch(r" *[0-9][0-9.,:/ -]*", cell) for cell in cells)
        for cells in later
    )


def _aligned(text: str, grid: Grid, header: Header) -> tuple[Grid, Header]:
    """Spaces do not show where a heading ends or which cell is blank, so the alignment must."""
    widths = {len(row) for row in grid.rows[header.body :]}
    if not header.headings or not widths or widths == {len(header.headings)}:
        return grid, header
    if header.headings[0] == "#" and widths == {len(header.headings) - 1}:  # a header written as a comment
        return grid, header._replace(headings=header.headings[1:])
    lines = [line.expandtabs() for line in _LINE_END.split(text)]
    title = lines[grid.numbers[header.body - 1 - bool(header.units)] - 1]
    spans = list(re.finditer(r"\S+(?: \S+)*" if "  " in title.strip() else _WORD, title))
    header = header._replace(headings=[span[0].strip('"') for span in spans])
    if widths == {len(spans)}:
        return grid, header
    firsts = [row[0] for row in grid.rows[header.body :]]
    if widths == {len(spans) + 1} and any(
        firsts == [str(n + at) for n in range(len(firsts))] for at in (0, 1)
    ):
        return grid, header._replace(headings=["", *header.headings])  # R's and pandas' row names
    for place in range(header.body, len(grid.rows)):
        row, line = grid.rows[place], lines[grid.numbers[place] - 1]
        if len(row) == len(spans) or line.startswith("# "):
            continue
        words = list(re.finditer(r"\S+(?: \S+)*" if len(row) > len(spans) else _WORD, line))
        under = [
            [at for at, span in enumerate(spans) if word.start() < span.end() and span.start() < word.end()]
            for word in words
        ]
        if len(row) < len(spans) and line.rstrip() == " ".join(map(str, row)):
            continue  # typed without alignment, so the last cells are the blank ones
        if any(len(one) != 1 for one in under) or len({one[0] for one in under}) < len(words):
            raise DataError(
                f"row {grid.numbers[place]} has {len(row)} cells under {len(spans)} headings; with spaces "
                "between cells, write NA for a blank and put quotes around anything of several words"
            )
        cells = {one[0]: word[0].strip('"') for one, word in zip(under, words, strict=True)}
        grid.rows[place] = tuple(cells.get(at, "") for at in range(len(spans)))
    return grid, header


def _by_arrow(text: str, top: Grid, header: Header, delimiter: str, options: Options) -> Table | None:
    """The same table many times faster, if each line beneath the header is one full row."""
    import pyarrow as pa
    import pyarrow.compute as pc
    import pyarrow.csv

    first = top.numbers[header.body]
    ends = list(itertools.islice(_LINE_END.finditer(text), first - 1))
    body = text[ends[-1].end() if ends else 0 :].rstrip("\r\n")
    names = [str(place) for place in range(len(header.headings) or len(top.rows[header.body]))]
    if ('"' in body and ' "' in body) or ("#" in body and re.search(r'(?m)^[ "]*# ', body)):
        return None
    lines = _line_ends(body) + 1
    if delimiter == " ":
        if any(mark in body for mark in '"([') or len(names) * lines > MAX_CELLS:
            return None
        body = _single_spaced(body)
    try:
        parsed = pyarrow.csv.read_csv(
            pa.BufferReader(body.encode(errors="replace")),
            pyarrow.csv.ReadOptions(column_names=names),
            pyarrow.csv.ParseOptions(
                delimiter="\x1f" if delimiter == _NONE else delimiter, ignore_empty_lines=False
            ),
            pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string())),
        )
    except (pa.ArrowException, ValueError):
        return None
    if len(parsed) != lines:
        return None
    spaced = not body.isascii() or any(mark in body for mark in " \t" if mark != delimiter)
    texts = [pc.utf8_trim_whitespace(one) if spaced else one for one in parsed.columns]
    filled = np.flatnonzero(np.any([pc.binary_length(one).to_numpy() > 0 for one in texts], axis=0))
    texts = texts if len(filled) == len(parsed) else [one.take(filled) for one in texts]
    # 1.250 can only be a thousand and more in a file with semicolons, or with commas inside its cells.
    commas = delimiter == ";" or ('"' if delimiter == "," else ",") in body
    marks = options.decimal or (".," if commas else ".")
    columns = [_from_arrow(one, marks, delimiter == "," or bool(options.decimal)) for one in texts]
    return headed(columns, header, lambda row: f"row {first + filled[row]}", delimiter)


def _single_spaced(body: str) -> str:
    if body.isascii() and body == body.strip() and not any(mark in body for mark in "\t\v\f\x1c\x1d\x1e\x1f"):
        codes = np.frombuffer(body.encode(), np.uint8)
        spaces, blank = codes == ord(" "), codes <= ord(" ")
        if not ((spaces[1:] & blank[:-1]).any() or (spaces[:-1] & blank[1:]).any()):
            return body
    return "\n".join(" ".join(line.split()) for line in _LINE_END.split(body))


def _from_arrow(texts: Any, marks: str, settled: bool) -> Column:
    """Numbers where the first cells leave no doubt of how to read them, and otherwise text."""
    import pyarrow as pa
    import pyarrow.compute as pc

    written = texts[:SAMPLE].to_pylist()
    different = set(written) - {""}
    if len(different) < SAMPLE / 10:
        encoded = texts.combine_chunks().dictionary_encode()
        values, places = encoded.dictionary.to_numpy(zero_copy_only=False), encoded.indices.to_numpy()
        column = Column("", values[places])
        column.distinct = values.tolist(), places
        return column
    fits = [mark for mark in ".," if all(number(text, mark) is not None for text in different)]
    usable = [mark for mark in fits if mark in marks]
    clear = len(fits) == 1 or (settled and len(usable) == 1)
    if usable and not clear:  # with points in every cell or in none, the two marks cannot be confused
        points = pc.mean(pc.match_substring(texts, ".").cast(pa.int8())).as_py()
        clear = points == 0 or (points == 1 and marks == ".")
    if usable and clear:
        plain = (
            texts if "." in usable else pc.replace_substring(pc.replace_substring(texts, ".", "?"), ",", ".")
        )
        with contextlib.suppress(pa.ArrowInvalid):
            blank = pc.equal(plain, "")
            filled = pc.if_else(blank, None, plain) if pc.any(blank).as_py() else plain
            values = pc.cast(filled, pa.float64()).to_numpy()
            if set(pc.unique(plain.filter(np.isinf(values))).to_pylist()) <= {"inf", "Inf"}:
                return Column("", values, written=written)
    return Column("", texts.to_numpy())
