import gzip
import random
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest

from giveway._base import text
from giveway._base.errors import InputError
from giveway._base.folder import Folder
from giveway.analysis.tables.header import Wanted
from giveway.analysis.tables.read import read_table, recognise

CLEAN = "merger,tau_12,outcome\na,0.5,merge/yield\nb,1234.25,wait/stay\nc,,merge/yield\n"
COLUMNS = ["merger", "tau_12", "outcome"]
SEMICOLONS = CLEAN.replace(",", ";")


@pytest.fixture
def saved(tmp_path):
    def save(content, name="table.csv"):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return tmp_path / name

    return save


def content_of(source):
    table = read_table(source, COLUMNS)
    return (
        table.labels("merger").tolist(),
        np.nan_to_num(table.numbers("tau_12", allow_empty=True), nan=-1).tolist(),
        table.labels("outcome", ["merge/yield", "wait/stay"]).tolist(),
    )


EXPECTED = (["a", "b", "c"], [0.5, 1234.25, -1], ["merge/yield", "wait/stay", "merge/yield"])
FULL_WIDTH = {code: code + 0xFEE0 for code in b"0123456789./_tuMY"}
VARIANTS = {
    "clean": CLEAN,
    "gzip": gzip.compress(CLEAN.encode()),
    "Excel's Unicode text": CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "Shift-JIS title": f"合流の記録,,\n,,\n{CLEAN}".encode("cp932"),
    "semicolons": SEMICOLONS,
    "decimal commas": SEMICOLONS.replace(".", ","),
    "quoted decimal commas": CLEAN.replace("0.5", '"0,5"').replace("1234.25", '"1234,25"'),
    "thousands": CLEAN.replace("1234.25", '"1,234.25"'),
    "German thousands": SEMICOLONS.replace(".", ",").replace("1234", "1.234"),
    "French thousands": SEMICOLONS.replace(".", ",").replace("1234", "1\u202f234"),
    "Swiss thousands": SEMICOLONS.replace("1234", "1\u2019234"),
    "sep line": "sep=^\n" + CLEAN.replace(",", "^"),
    "aligned with spaces": CLEAN.replace(",,", ",NA,").replace(",", "   "),
    "spaces after commas": CLEAN.replace(",", " , "),
    "quotes after spaces": CLEAN.replace(",wait/stay", ', "wait/stay"'),
    "case and spacing": CLEAN.replace("tau_12", " Tau 12").replace("merge/yield", "Merge / Yield"),
    "full width": CLEAN.replace("merge/yield", "Merge/Yield").translate(FULL_WIDTH),
    "title naming the columns": f"merger tau_12 outcome\n\n{CLEAN}",
    "blank rows": CLEAN.replace("\n", "\n\n,,\n"),
    "rows of spaces": CLEAN.replace("\n", "\n  \n"),
    "comments": f"# one\n{CLEAN}# two\n",
    "trailing delimiters": CLEAN.replace("d\n", "d,,\n"),
    "no last line end": CLEAN.strip(),
    "DOS end mark": CLEAN + "\x1a",
    "joined files": CLEAN.replace("\nb", "\nmerger,tau_12,outcome\nb"),
    "short rows": "outcome,merger,tau_12\nmerge/yield,a,0.5\nwait/stay,b,1234.25\nmerge/yield,c\n",
    "note over two lines": CLEAN.replace("outcome", "outcome,note").replace("stay", 'stay,"x\ny, ""z"""'),
    "missing as #N/A": CLEAN.replace(",,", ",#N/A,"),
}


@pytest.mark.parametrize("name", VARIANTS)
def test_a_file_saved_another_way_reads_the_same(saved, name):
    assert content_of(saved(VARIANTS[name])) == EXPECTED


def test_data_frames_and_parquet_read_the_same(saved, tmp_path):
    frame = pd.read_csv(saved(CLEAN))
    frame.to_parquet(tmp_path / "table.parquet")
    mixed = frame.assign(tau_12=pd.Series([0.5, "1234.25", None], dtype=object))
    typed = frame.convert_dtypes().astype({"outcome": "category"})
    for source in (frame, frame.set_index("merger"), mixed, typed, tmp_path / "table.parquet"):
        assert content_of(source) == EXPECTED
    with pytest.raises(InputError, match="data frame, index c: tau_12 is empty"):
        read_table(frame.set_index("merger"), COLUMNS).numbers("tau_12")


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        sheet.sheet_state = "hidden" if title == "hidden" else "visible"
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


ROWS = [COLUMNS, ["a", 0.5, "merge/yield"], [], ["b", "1234.25", "Wait/Stay"], ["c", None, "merge/yield"]]


def test_the_sheet_with_the_table_is_found_below_its_title(tmp_path):
    path = workbook(tmp_path / "a.xlsx", notes=[["Read me"]], hidden=ROWS, data=[["Merges"], [], *ROWS])
    assert content_of(path) == EXPECTED
    with pytest.raises(InputError, match="sheet 'data', row 7: tau_12 is empty"):
        read_table(path, COLUMNS).numbers("tau_12")


def test_two_sheets_with_the_table_are_named(tmp_path):
    with pytest.raises(InputError, match="'May', 'June' each hold"):
        read_table(workbook(tmp_path / "a.xlsx", May=ROWS, June=ROWS), COLUMNS)


def test_a_number_cell_is_not_taken_for_thousands(tmp_path):
    path = workbook(tmp_path / "a.xlsx", data=[["x", "y"], [1.234, "0,5"]])
    assert read_table(path, ["x", "y"]).numbers("x").tolist() == [1.234]


def test_zip_bombs_and_other_zips_are_refused(tmp_path):
    for size, message in [(2**25, "times its size"), (10, "no readable workbook")]:
        with zipfile.ZipFile(tmp_path / "a.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
            archive.writestr("xl/sharedStrings.xml", b" " * size)
        with pytest.raises(InputError, match=message):
            read_table(tmp_path / "a.xlsx", COLUMNS)


@pytest.mark.parametrize(
    ("content", "values"),
    [
        ("x,y\n1.234,2\n", [1.234]),
        ("x;y\n1.234;0.5\n", [1.234]),
        ("x;y\n1.234;0,5\n", [1234]),
        ("x;y\n1,234;0,5\n", [1.234]),
        ('x,y\n"1,234",0.5\n', [1234]),
        ("x;y\n1,234;1\n0,125;1\n", [1.234, 0.125]),
        ("x;y\n1.234;1\n1.234.567;1\n", [1234, 1234567]),
        ("x;y\n\u22121,5E-2;1\n+3;1\n", [-0.015, 3]),
    ],
)
def test_the_decimal_mark_follows_the_evidence(saved, content, values):
    assert read_table(saved(content), ["x", "y"]).numbers("x").tolist() == values


def test_a_column_of_whole_numbers_settles_its_own_separator(saved):
    values = read_table(saved('x,y\n"1,200",1\n7,1\n'), ["x"]).numbers("x", whole=True)
    assert values.tolist() == [1200, 7] and values.dtype == np.int64


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("x;y\n5;1\n1,234;1\n", {}, "row 3: x is '1,234', which is ambiguous: it could mean 1.234 or 1234"),
        ("x;y\n1.234;1\n", {}, "ambiguous"),
        ("x;y\n0.5;1\n0,5;1\n", {}, "row 3: x is '0,5'"),
        ("x;y\n" + "0,5;1\n" * 200 + "0.5;1\n", {}, "row 202: x is '0.5'"),
        ("x;y\n0.5;1\n1,234;1\n0,25;1\n", {}, "row 4: x is '0,25'"),
        ("Title\n\nx,y\n\n1,1\n5 s,1\n", {}, "row 6: x is '5 s'"),
        ("x,y\n5²,1\n", {}, "row 2"),
        ("x,y\ninf,1\n", {}, "finite"),
        ("x,y\n1e999,1\n", {}, "finite"),
        ("x,y\nNaN,1\n", {}, "x is empty"),
        ("x,y\n-1,1\n", {"low": 0}, "at least 0"),
        ("x,y\n2,1\n", {"high": 1}, "at most 1"),
        ("x,y\n2.5,1\n", {"whole": True}, "whole number"),
        ("x,y\n1e30,1\n", {"whole": True}, "whole number below"),
        ("x,y\n1,1\n0,5,1\n", {}, "row 3: there are 3 cells, but 2 columns"),
        ('x,y\n1,"a\n2,b\n', {}, "row 2: a quotation mark is never closed"),
        ("x,y,x\n1,1,1\n", {}, "columns 1 and 3 are both named x"),
        ("\n\n", {}, "is empty"),
        ("1,2\n3,4\n", {}, "no column named x. The nearest to a header is row 1, which holds 1, 2"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1", {}, "old .xls"),
        (b"PAR1 and no more", {}, "damaged"),
        pytest.param("x,y\n" + "1" * 2**21, {}, "has a line of over", id="long line"),
    ],
)
def test_a_fault_is_named_with_its_row(saved, content, options, message):
    with pytest.raises(InputError, match=f"table.csv.*{message}"):
        read_table(saved(content), ["x"], ["y"]).numbers("x", **options)


def test_a_misspelt_column_or_label_gets_a_suggestion(saved):
    with pytest.raises(InputError, match=r"no column named outcome\. Is 'outcom' meant"):
        content_of(saved("Title\n" + CLEAN.replace("outcome", "outcom")))
    with pytest.raises(InputError, match=r"row 3: outcome is 'wait/sty'\. Did you mean wait/stay"):
        content_of(saved(CLEAN.replace("stay", "sty")))


def test_a_sign_or_decimal_is_not_dropped_from_a_label(saved):
    assert read_table(saved("x\n1.0\n2\n"), ["x"]).labels("x", ["1", "2"]).tolist() == ["1", "2"]
    for cell in ("-1", "1.2"):
        with pytest.raises(InputError, match="row 2"):
            read_table(saved(f"x\n{cell}\n"), ["x"]).labels("x", ["1", "12"])


def test_aliases_optional_columns_and_tables_with_no_rows(saved):
    table = read_table(saved("Title\nOrigin,x"), ["from"], ["x", "y"], aliases={"from": ["start", "origin"]})
    assert (len(table), "x" in table, "y" in table) == (0, True, False)
    assert table.numbers("from").size == table.labels("x").size == 0


def test_what_giveway_writes_is_read_back_exactly(tmp_path):
    names = ["=1+1", "-x", "@a", "'quoted", "NA", "007", "a,b", 'say "x"', "#1", "合流"] * 100
    values = np.random.default_rng(1).integers(0, 2**62, 1000).view(float)
    Folder(tmp_path).csv("a.csv", pd.DataFrame({"name": names, "-value": values}))
    table = read_table(tmp_path / "a.csv", ["name", "-value"])
    assert table.labels("name").tolist() == names
    assert np.array_equal(table.numbers("-value"), values)


@pytest.mark.parametrize("size", [20, 33, 64, 101])
def test_rows_and_their_numbers_survive_the_cut_between_pieces(saved, monkeypatch, size):
    monkeypatch.setattr(text, "PIECE_BYTES", size)
    rows = [f'{n},"two\nlines"' if n % 3 == 0 else f"{n},one" for n in range(60)]
    table = read_table(saved("\n".join(["x,y", *rows])), ["x", "y"])
    assert table.numbers("x").tolist() == list(range(60))
    assert table.labels("y").tolist() == ["two\nlines", "one", "one"] * 20
    assert "row 81:" in str(table.error(59, ""))


def test_short_rows_under_a_wide_header_cost_no_more_than_their_text(saved):
    content = "x" + ",y" * 16_000 + "\n1" + ",1" * 16_000 + "\n" + "1\n" * 100_000
    assert read_table(saved(content), ["x"]).numbers("x").sum() == 100_001


@pytest.mark.filterwarnings("ignore:.*cut short")
def test_mangled_files_are_read_or_refused(saved):
    rng = random.Random(1)
    refused = 0
    for _ in range(600):
        data = rng.choice(list(VARIANTS.values()))
        data = bytearray(data.encode() if isinstance(data, str) else data)
        for _ in range(rng.randint(1, 3)):
            at = rng.randrange(len(data))
            data[at : at + rng.randint(0, 3)] = bytes(rng.choices(b",;\t\"\n\r .-e0#'\xff\xe3\0", k=2))
        try:
            assert len({len(column) for column in content_of(saved(bytes(data)))}) == 1
        except InputError:
            refused += 1
    assert 100 < refused < 600


def test_a_file_cut_short_gets_a_warning(saved, monkeypatch):
    with pytest.warns(UserWarning, match="cut short: it ends in the middle of row 4"):
        read_table(saved(CLEAN[:-14]), COLUMNS)
    assert read_table(saved(CLEAN.strip()), COLUMNS).cut_short() is None
    monkeypatch.setattr("giveway.analysis.tables.table.SHEET_ROWS", 4)
    with pytest.warns(UserWarning, match="where a spreadsheet cuts"):
        read_table(saved(CLEAN), COLUMNS)


def test_a_layout_is_known_by_its_columns(saved):
    choices = [Wanted(["a", "b"], [], {}), Wanted(["merger", "outcome"], [], {})]
    assert recognise(saved(f"a\n{CLEAN}"), choices) == (1, COLUMNS)
    with pytest.raises(InputError, match="no column named outcome"):
        recognise(saved("merger,x\n"), choices)
