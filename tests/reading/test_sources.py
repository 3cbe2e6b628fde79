"""Workbooks, frames, large files and the command that shows a reading."""

import datetime as dt
import io
import json
import zipfile

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from files import read, rows, short, workbook

import lifetest as lt
from lifetest.cli import main
from lifetest.reading.sources import text

BOUNDS = [["lower", "upper"], [0, 100], [100, 200], [100, 200], [200, 300], [300, 400], [400, None]]
INSPECTED = rows("0-100 100-200x2 200-300 300-400 400+")
UNITS = pd.DataFrame({"hours": [10, 10, 25, 25, 25, 40, 60, 60], "status": [1, 1, 1, 1, 1, 1, 0, 0]})


def put(place, value):
    return lambda page: page.__setitem__(place, value)


def merge(cells):
    return lambda page: page.merge_cells(cells)


def with_xml(content, old, new):
    with zipfile.ZipFile(io.BytesIO(content)) as source, zipfile.ZipFile(result := io.BytesIO(), "w") as copy:
        for name in source.namelist():
            copy.writestr(name, source.read(name).replace(old, new))
    assert result.getvalue().count(new)
    return result.getvalue()


def fitted(data):
    return pytest.approx(list(lt.mle(data, "weibull").params.values()), rel=1e-5)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (workbook(put("B4", "=B3"), a=BOUNDS), "row 4: the cell B4 is a formula with no stored value"),
        (workbook(put("B4", "#N/A"), a=BOUNDS), "row 4: the cell B4 holds the error #N/A"),
        (workbook(merge("A4:B4"), a=BOUNDS), "row 4: the cells A4:B4 are merged"),
        (workbook(a=[["time"], [5], ["=A2+1"], [9]]), "A3 is a formula"),
        (workbook(a=[["time"], ["=1+1"], [9]]), "A2 is a formula"),
        (workbook(a=[["time", "entry"], [5, "=1"], [9, "=2"]]), "B2 is a formula"),
        (workbook(a=[["time", "entry"], [5, "#N/A"], [9, "#N/A"]]), "B2 holds the error"),
        (workbook(a=[["time", "Anzahl"], [5, "=1"], [9, "=2"]]), "B2 is a formula"),
        (workbook(a=[["time", "status"], [5, 1], [9, "=1"]]), "B3 is a formula"),
        (workbook(a=[["time", "mode"], [5, "seal"], [9, "#REF!"]]), "B3 holds the error"),
        (workbook(a=[["failures", "suspensions"], [5, 7], [9, "#N/A"]]), "B3 holds the error"),
        (workbook(a=[["start", "end"], [dt.date(2024, 1, 1), "=A2+5"]]), "B2 is a formula"),
        (workbook(merge("A2:A3"), a=[["time"], [5], [None], [9]]), "A2:A3 are merged"),
        (workbook(merge("B2:B3"), a=[["time", "count"], [5, 4], [9, None]]), "row 3: the count is merged"),
        (with_xml(workbook(put("B4", "=B3"), a=BOUNDS), b"<v />", b"<v>0</v>"), "B4 is a formula"),
        (workbook(a=[["time"], [820], ["2.100"]]), "could be 2.1 or 2100"),
        (b"lower,upper\n0,100\n100,#N/A", "row 3: #N/A is a spreadsheet's error"),
    ],
    ids=short,
)
def test_a_cell_that_only_seems_empty_is_refused(content, cause):
    with pytest.raises(lt.DataError, match=cause):
        read(content)


def test_stored_formulas_and_cells_merged_downwards():
    assert fitted(read(workbook(merge("B3:B4"), a=BOUNDS))) == [1.57173, 274.098]
    assert read(with_xml(workbook(put("B4", "=B3"), a=BOUNDS), b"<v />", b"<v>200</v>")) == INSPECTED
    blank = workbook(put("B7", '=IF(TRUE,"",1)'), a=BOUNDS)
    assert read(with_xml(blank, b'<c r="B7"', b'<c t="str" r="B7"')) == INSPECTED
    assert read(workbook(merge("A1:B2"), a=[["Rig 4"], [], *BOUNDS])) == INSPECTED
    levels = read(workbook(merge("A2:A3"), a=[["temp", "time"], [85, 5], [None, 9], ["#N/A", 2]]))
    np.testing.assert_array_equal(levels.columns["temp"], [85, 85, np.nan])


@pytest.mark.parametrize("shown", ["[h]:mm", "h:mm"])
def test_durations_among_plain_hours(shown):
    def style(page):
        for place in ("A3", "A5", "A6"):
            page[place].number_format = shown

    table = [["time", "status"], [8.5, 1], [30 / 24, 1], [42, 1], [55.5 / 24, 1], [3, 0]]
    data = read(workbook(style, a=table))
    assert fitted(data) == [1.53041, 51.702] and data.unit == "hours"
    assert read(workbook(a=[["time"], [dt.time(7, 45)], [dt.timedelta(hours=30)]])) == rows("7.75 30")


def test_hidden_rows_are_read_and_named():
    content = workbook(lambda page: setattr(page.row_dimensions[3], "hidden", True), a=BOUNDS)
    with pytest.warns(lt.LifetestWarning, match=r"1 hidden or filtered row \(3\)"):
        data = read(content)
    assert data == INSPECTED and "hidden" in repr(data)

    def filtered(page):
        page.auto_filter.ref = "A1:B7"
        page.auto_filter.add_filter_column(0, ["100"])

    with pytest.warns(lt.LifetestWarning, match="is filtered"):
        assert read(workbook(filtered, a=BOUNDS)) == INSPECTED


@pytest.mark.parametrize(
    "form",
    [
        lambda df: df.groupby(["hours", "status"]).size(),
        lambda df: df.groupby(["hours", "status"]).size().reset_index(),
        lambda df: df.groupby(["hours", "status"]).size().to_frame(),
        lambda df: df.groupby(["status", "hours"], as_index=False).size().sort_values("hours"),
        lambda df: (
            df.groupby(["hours", "status"])
            .size()
            .unstack(fill_value=0)
            .set_axis(["censored", "failed"], axis=1)
        ),
        lambda df: df.value_counts(),
        lambda df: df.groupby(["hours", "status"])["hours"].count(),
        lambda df: df.set_index("status"),
        lambda df: df.set_index("status")["hours"],
        lambda df: df.set_index("hours")["status"],
        lambda df: df.set_index("hours", drop=False),
        lambda df: df.set_index(["hours", "status"]),
        lambda df: df.rename_axis("pump"),
        lambda df: df.rename_axis("k").iloc[::-1],
        lambda df: df.astype({"status": bool}).convert_dtypes(dtype_backend="pyarrow"),
        lambda df: df.astype("category"),
        lambda df: df.astype(str),
        lambda df: df.to_dict("list"),
        lambda df: pa.Table.from_pandas(df),
        lambda df: pa.RecordBatch.from_pandas(df),
        lambda df: pytest.importorskip("polars").from_pandas(df),
        lambda df: pytest.importorskip("polars").from_pandas(df).lazy().group_by("hours", "status").len(),
    ],
)
def test_frames_in_every_form(form):
    assert lt.read(form(UNITS)) == rows("10x2 25x3 40 60+x2")


def test_counts_and_bins_of_a_single_column():
    assert fitted(lt.read(UNITS.value_counts())) == [1.36003, 41.7421]
    assert lt.read(pd.Series([5, 5, 8]).value_counts()) == rows("5x2 8")
    assert lt.read(UNITS.groupby("hours").size()) == rows("10x2 25x3 40 60x2")
    assert lt.read(pd.cut(UNITS["hours"], [0, 30, 60]).value_counts()) == rows("0-30x5 30-60x3")
    assert lt.read(pd.Series([5, 8], pd.Index(["a", "b"], name="unit"))) == rows("5 8")
    assert (
        lt.read(pd.DataFrame({"time": [5, 8], "status": 1, "k": pd.Categorical([3, 1])})).columns["k"][0]
        == "3"
    )


def test_counts_under_the_heading_of_a_name_are_not_dropped():
    counted = UNITS.assign(id=range(8)).groupby(["hours", "status"]).count()
    with pytest.raises(lt.DataError, match="count='id'"):
        lt.read(counted)
    assert lt.read(counted, count="id") == rows("10x2 25x3 40 60+x2")


def outcome(content):
    try:
        data = read(content)
    except lt.DataError as error:
        return str(error)
    return data.to_frame().to_csv(), repr(data)


@pytest.mark.parametrize(
    "change",
    [
        lambda content: content,
        lambda content: "Rig 4\r\n\r\n" + content.replace("\n", "\r\n") + "\r\n,,,\r\n",
        lambda content: content.replace(",", ";").replace(".", ","),
        lambda content: content.replace(",", " , "),
        lambda content: content.replace(",F,", ',"F",'),
        lambda content: "\n".join(line.split(",")[0] for line in content.splitlines()),
        *(
            lambda content, row=row: f"{content}\n{row}\n7.5,F,1,85\n"
            for row in (
                "",
                ",F,1,85",
                "1e999,F,1,85",
                "nan,F,1,85",
                "0x10,F,1,85",
                "14+,S,1,85",
                '"1,250.5",F,1,85',
                "5,F,1",
                "5,F,1,85,9",
                "# end",
                "5,X,1,85",
                '5,F,1,"a\n6,F,1,b"',
                "-5,F,1,NA",
            )
        ),
    ],
)
@pytest.mark.parametrize("delimiter", [",", " ", "   "])
def test_large_files_read_as_small_ones_do(change, delimiter, monkeypatch):
    rng = np.random.default_rng(1)
    lines = [f"{time:.2f},{'FS'[int(time) % 2]},{int(time) % 3 + 1},85" for time in rng.uniform(1, 999, 1100)]
    content = change("\n".join(["time,status,count,temp", *lines])).replace(",", delimiter)
    slowly = outcome(content)
    monkeypatch.setattr(text, "LARGE", 5000)
    assert outcome(content) == slowly


def test_the_read_command(tmp_path, capsys):
    (path := tmp_path / "test.csv").write_text("Serial,Hours,State,Qty,Temp\nA1,5,F,1,85\nA2,8,S,4,105\n")
    assert main(["read", str(path)]) == 0
    lines = [" ".join(line.split()) for line in capsys.readouterr().out.splitlines()]
    assert {"Serial ignored A1, A2", "Qty count 1, 4", "Temp covariate 85, 105", "8 0 4 105 running"} < set(
        lines
    )
    assert main(["read", str(path), "--json", "--ignore", "Temp"]) == 0
    assert json.loads(capsys.readouterr().out)["first_rows"][1] == {"time": 8, "status": 0, "count": 4}
    assert main(["read", "appliances"]) == 0 and "10 of" in capsys.readouterr().out
