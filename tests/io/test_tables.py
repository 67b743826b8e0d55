"""One small test for each way in which people and spreadsheets save the same data."""

import io
import random
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest

import bayes_ssr as ssr
from bayes_ssr.io.reading.delimited import plain_columns, text_rows

STRENGTH, STRESS = ssr.Censored([7.5, 15, 1200.25], [1, 0, 1]), ssr.Complete([2.5, 3])
LONG = (
    "role,value,status\nstrength,7.5,1\nstrength,15,0\nstrength,1200.25,1\nstress,2.5,1\n"
    "stress,3,1\n"
)
WIDE = "strength,stress\n7.5,2.5\n15+,3\n1200.25,\n"


def read(content, **options):
    return ssr.read_data(
        io.BytesIO(content.encode() if isinstance(content, str) else content), **options
    )


def statuses(failed, survived, title="status"):
    marked = LONG.replace(",1\n", ",{0}\n").replace(",0\n", ",{1}\n")
    return marked.format(failed, survived).replace("status", title)


def workbook(**sheets):
    book, stream = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(stream)
    return stream.getvalue()


CELLS = [["Pull tests"], [], ["Strength (MPa)", "Load (MPa)"], [7.5, 2.5], [">15", "3"], [1200.25]]
SAME = {
    "long": LONG,
    "wide": WIDE,
    "bom": LONG.encode("utf-8-sig"),
    "utf16": LONG.replace(",", "\t").encode("utf-16"),
    "utf16-unmarked": LONG.encode("utf-16-be"),
    "code-page": WIDE.replace("strength,stress", "Strength (µm),Stress (µm)").encode("cp1252"),
    "crlf": LONG.replace("\n", "\r\n"),
    "cr": LONG.replace("\n", "\r"),
    "semicolons-decimal-commas": LONG.replace(",", ";").replace(".", ","),
    "excel-sep-line": "sep=|\n" + LONG.replace(",", "|"),
    "spaces": LONG.replace(",", "   "),
    "padding": LONG.replace(",", " , "),
    "quoted": '"strength","stress"\n"7,5","2,5"\n"15+",3\n"1200,25",\n',
    "grouped-digits": WIDE.replace("1200.25", '"1,200.25"'),
    "grouped-digits-german": WIDE.replace(",", ";").replace(".", ",").replace("1200", "1.200"),
    "headers": WIDE.replace("strength,stress", " Tensile STRENGTH [MPa] ,load_mpa"),
    "role-words": LONG.replace("strength", "Strength").replace("stress", "LOAD"),
    "title": "Strength, stress\nDate,2024\n\n" + LONG,
    "units-row": WIDE.replace("stress\n", "stress\nMPa,MPa\n"),
    "comments": LONG.replace("stress,2.5", "# the loads\nstress,2.5"),
    "empty-rows-and-columns": WIDE.replace("\n", ",,\n,,\n\n"),
    "ragged": WIDE.replace("1200.25,", "1200.25"),
    "index-column": ",strength,stress\n0,7.5,2.5\n1,15+,3\n2,1200.25,\n",
    "greater-than": WIDE.replace("15+", "> 15"),
    "wide-status": "strength,status,stress\n7.5,F,2.5\n15,S,3\n1200.25,F,\n",
    "wide-named-status": "strength,stress,strength_censored\n7.5,2.5,0\n15,3,1\n1200.25,,0\n",
    "blank-status-for-a-role": LONG.replace("2.5,1", "2.5,").replace(",3,1", ",3,"),
    "f-s": statuses("F", "S"),
    "words": statuses("Failed", "suspended"),
    "yes-no": statuses("yes", "no", "Failed?"),
    "t-f": statuses("T", "F"),
    "censored-column": statuses("0", "1", "censored"),
    "censored-column-words": statuses("failed", "censored", "Censored"),
    "lower-upper": (
        "role,lower,upper\nstrength,7.5,7.5\nstrength,15,\nstrength,1200.25,1200.25\n"
        "stress,2.5,2.5\nstress,3,3\n"
    ),
    "xlsx": workbook(Notes=[["about"]], Tests=CELLS),
}


@pytest.mark.parametrize("kind", list(SAME))
def test_the_same_data_however_it_is_saved(kind):
    data = read(SAME[kind])
    assert (data.strength, data.stress) == (STRENGTH, STRESS)
    assert "strength: 3 values, 1 censored; stress: 2 values" in data.description


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ('strength,stress\n"1,234",5.5\n7,8\n', "row 2, column 'strength'.*1234 or 1.234"),
        ("strength;stress\n987;5\n1.234;8\n", "row 3, column 'strength'.*ambiguous"),
        ("strength;stress\n1,5;2\n3;2.5\n", "row 3, column 'stress'.*another decimal mark"),
        ("strength,stress\n1,234,5\n7,8\n", "row 2, column 3.*no header"),
        ("Strength (MPa),Stress (psi)\n1,2\n3,4\n", "row 1, column 'Stress .psi.' is in psi.*MPa"),
        ("Strength (MN),Stress (mN)\n1,2\n3,4\n", "same unit"),
        ("role,value,unit\nstrength,1,MPa\nstress,2,psi\n", "different units"),
        ("strength,stress\n1,2\n,3\n4,5\n", "row 3, column 'strength'.*gap"),
        ("strength,stress\n1,2\n3,broken\n", "row 3, column 'stress': 'broken' is not a number"),
        ("strength,stress\n1,2\n#N/A,#N/A\n3,4\n", "row 3, column 'strength'"),
        ("strength,stress\n1,2\nnan,3\n", "'nan' is not a number"),
        ("strength,stress\n1,2\n1_0,3\n", "not a number"),
        ("strength,stress\n1,2\n1e999,3\n", "infinite"),
        ("strength stress\n1 2\n3\n", "row 3.*cannot be told which"),
        ("1,2\nstrength,stress\n1,2\n", "row 1: data stand above the header"),
        ('strength,stress,note\n1,2,"a\n3,4,b\n5,6,c"\n', "row 2.*quotation mark"),
        ("strength,stress,load\n1,2,3\n", "could both be stress"),
        ("strength,stress,status\n1,2,1\n3,4,0\n", "could belong to strength or to stress"),
        (statuses("1", "2"), "row 3, column 'status': '2' is an unknown status"),
        (statuses("1", "-1"), "unknown status"),
        (statuses("1", ""), "row 3, column 'status': the status is empty"),
        (statuses("1", "0", "cens"), "looks like a censoring status"),
        (statuses("F", "S", "column 3"), "looks like a censoring status"),
        (LONG.replace("7.5", "7.5+"), "row 2, column 'status'.*contradicts"),
        (LONG.replace("stress,3", "total,3"), "row 6, column 'role': 'total' is not a role"),
        ("role,value\nstrength,1\n", "no stress values"),
        (
            "role,value,removed\nstrength,2,0\nstrength,1,-1\nstress,1,\n",
            "row 3, column 'removed'.*-1",
        ),
        ("a,b\n1,2\n", "no header.*'a', 'b'.*--column"),
        ("", "is empty"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR" + bytes(range(1, 200)), "not text"),
        (b"\xd0\xcf\x11\xe0 old", "Save it as xlsx"),
        (workbook(A=CELLS)[:500], "damaged"),
        (workbook(A=CELLS, B=CELLS), "Choose one with --sheet"),
        (workbook(A=[*CELLS, ["=A4*2"]]), "sheet 'A', row 7.*calculated"),
    ],
    ids=lambda value: value if isinstance(value, str) and "\n" not in value else "",
)
def test_what_is_ambiguous_is_named(content, message):
    with pytest.raises(ssr.InputError, match=message):
        read(content)


def test_options_settle_what_is_ambiguous():
    assert read('strength,stress\n"1,234",5.5\n', decimal=".").strength.values == [1234]
    assert read("strength;stress\n1,234;5\n", decimal=",").strength.values == [1.234]
    assert (
        read(workbook(A=[["strength", "stress"], [1, 2]], B=CELLS), sheet="b").strength == STRENGTH
    )
    named = read(
        "Прочность,x,stress\n1,2,9\n".encode("cp1251"),
        encoding="cp1251",
        columns={"strength": "Прочность", "stress": "x"},
    )
    assert named.stress.values == [2]
    assert "columns not used: 'stress'" in named.description
    labelled = read(
        statuses("0", "1", "cens").replace("strength", "A").replace("stress", "B"),
        labels={"strength": "A", "stress": "B"},
        columns={"censored": "cens"},
    )
    assert labelled.strength == STRENGTH
    with pytest.raises(ssr.InputError, match="'ok'.*--column status='ok'.*--ignore 'ok'"):
        read(statuses("1", "0", "ok"))
    assert read(statuses("1", "0", "ok"), ignore="ok").strength.n_censored == 0


def test_other_designs():
    data = read(
        "role,value,removed,count\nstrength,2,0,\nstrength,1,3,\nstress,1,,4\nstress,<0.5,,2\n"
    )
    assert data.strength == ssr.Progressive([1, 2], [3, 0])
    assert data.stress == ssr.Interval([1, None], [1, 0.5], counts=[4, 2])
    assert read("strength,stress\n3,2\n1,1\n", records="lower").strength == ssr.Records(
        [3, 1], "lower"
    )
    with pytest.raises(ssr.InputError, match="row 3, column 'strength'.*out of order"):
        read("strength,stress\n3,2\n1,1\n", records=True)


def test_a_file_for_each_role_and_a_dataframe(tmp_path):
    (tmp_path / "a.txt").write_text("7,5\n15+\n1200,25\n")
    (tmp_path / "b.csv").write_text("id,Load (N)\n1,2.5\n2,3\n")
    data = ssr.read_data(strength=tmp_path / "a.txt", stress=tmp_path / "b.csv")
    assert (data.strength, data.stress) == (STRENGTH, STRESS)
    frame = pd.DataFrame(
        {"strength": [7.5, 15, 1200.25], "failed": [True, False, True], "stress": [2.5, 3, np.nan]}
    )
    data = ssr.read_data(frame)
    assert (data.strength, data.stress) == (STRENGTH, STRESS)
    assert ssr.read_data(pd.read_csv(io.StringIO(LONG))).strength == STRENGTH
    for mistyped in ("7.5 MPa\n8\n9\n", "15,0\n8,1\n"):
        with pytest.raises(ssr.InputError, match="no header"):
            ssr.read_data(strength=io.StringIO(mistyped))


def test_limits_are_checked_before_reading(tmp_path, monkeypatch):
    with (tmp_path / "huge.csv").open("wb") as sparse:
        sparse.truncate(10**9)
    with pytest.raises(ssr.InputError, match="limit of 200 MB"):
        ssr.read_data(tmp_path / "huge.csv")
    with pytest.raises(ssr.InputError, match="limit of 5,000,000 rows"):
        read(WIDE + "1,2\n" * 5_002_000)
    monkeypatch.setattr("bayes_ssr.common.limits.FILE_BYTES", 10**6)
    with zipfile.ZipFile(stream := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/worksheets/sheet1.xml", bytes(3 * 10**6))
    with pytest.raises(ssr.InputError, match="unpacked"):
        read(stream.getvalue())


def test_splitting_a_file_whole_agrees_with_splitting_each_line():
    rng, taken = random.Random(1), 0
    cells = ("1.5", "2", "x y", "7+", " 3 ", "", "", "\xa04", "\t", "\x0c5", "8\u2028", '"9"', "#")
    cells += ('""', '"a"', '" b "', '"c"d', '"e,f"', '"g""h"', 'i"')
    for _ in range(5000):
        mark, width = rng.choice(",;|\t"), rng.randint(1, 3)
        widths = rng.choices((width, 0, width + 1), (20, 1, 1), k=rng.randint(1, 4))
        lines = ["Title", mark.join("abc"[:width])]
        lines += [mark.join(rng.choices(cells, k=size)) for size in widths]
        text = "\n".join(lines) + "\n" * rng.randint(0, 2)
        if (columns := plain_columns(text, mark, 2, width)) is not None:
            rows = [(n, row) for n, row in text_rows("", text, mark) if n > 2 and any(row)]
            assert list(enumerate(map(list, zip(*columns, strict=True)), 3)) == rows
            taken += 1
    assert taken > 300
