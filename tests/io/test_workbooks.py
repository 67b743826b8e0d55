"""What a workbook shows can differ from what it stores."""

import io

import openpyxl
import pytest
from openpyxl.comments import Comment
from openpyxl.styles import Font

import bayes_ssr as ssr

VALUES = [418, 431, 409, 444]
PLAIN, CENSORED = ssr.Complete(VALUES), ssr.Censored(VALUES, [1, 0, 1, 0])


def workbook(formats=("General",) * 4, values=VALUES, title="Strength", edit=None):
    book, stream = openpyxl.Workbook(), io.BytesIO()
    sheet = book.active
    sheet.append(["Specimen", title])
    for number, (value, number_format) in enumerate(zip(values, formats, strict=True), 1):
        sheet.append([number, value])
        sheet.cell(number + 1, 2).number_format = number_format
    if edit:
        edit(sheet)
    book.save(stream)
    return stream.getvalue()


def read(content, **options):
    return ssr.read_data(strength=io.BytesIO(content), **options).strength


@pytest.mark.parametrize(
    "number_format",
    [
        *("0.00", "#,##0.0", "0.00E+00", "+0;-0;0", "[Red]0;[Blue]-0", "#,##0_);(#,##0)"),
        *('_(* #,##0.00_);_(* \\(#,##0.00\\);_(* "-"??_);_(@_)', "[$-409]0.0", "@", "# ?/?"),
    ],
)
def test_ordinary_formats_change_nothing(number_format):
    sample = read(workbook([number_format, "General"] * 2))
    assert (sample, sample.unit) == (PLAIN, "")


@pytest.mark.parametrize("mark", ['0"+"', "0.0\\+", "0+", '">"0', '"≥ "0.0', 'General" +"'])
def test_a_format_that_shows_a_survivor(mark):
    assert read(workbook(["0", mark] * 2)) == CENSORED
    assert read(workbook(["0", mark] * 2), number_formats="stored") == PLAIN


def test_conditions_and_bounds_in_formats():
    assert read(workbook(['[>=430]0"+";0'] * 4)) == CENSORED
    assert read(workbook(['"<"0', "0", "0", "0"])) == ssr.Interval([None, *VALUES[1:]], VALUES)

    def add_status(sheet):
        for row, flag in enumerate(("Code", 0, 1, 0, 1), 1):
            sheet.cell(row, 3, flag).number_format = '"Suspended";;"Failed"'

    assert read(workbook(edit=add_status)) == CENSORED


def test_units_in_formats():
    assert read(workbook(['0" kN"'] * 4)).unit == "kN"
    assert read(workbook(['0" kN"', "0"] * 2, title="Strength (kN)")) == PLAIN
    for formats, title in (
        (['0" N"', '0" kN"'] * 2, "Strength"),
        (["0", '0" kN"'] * 2, "Strength"),
        (['0" kN"'] * 4, "Strength (N)"),
        (["0", '0"*"'] * 2, "Strength"),
        (["0", '0" runout"'] * 2, "Strength (N)"),
    ):
        with pytest.raises(ssr.InputError, match="row [23], column 'Strength.*number format"):
            read(workbook(formats, title=title))


@pytest.mark.parametrize(("number_format", "factor"), [("0.0%", 100), ("0.0,", 0.001)])
def test_a_format_that_scales_must_be_settled(number_format, factor):
    content = workbook([number_format] * 4, [0.5, 0.25, 2, 4])
    with pytest.raises(ssr.InputError, match="row 2.*holds 0.5 but shows.*--number-formats"):
        read(content)
    assert read(content, number_formats="stored").values[0] == 0.5
    assert read(content, number_formats="shown").values[0] == 0.5 * factor


@pytest.mark.parametrize("how", ["hidden", "struck through"])
def test_rows_that_were_set_aside(how):
    def set_aside(sheet):
        if how == "hidden":
            sheet.row_dimensions[3].hidden = True
        else:
            sheet["B3"].font = Font(strike=True)

    content = workbook(edit=set_aside)
    with pytest.raises(ssr.InputError, match=f"row 3: the row is {how}.*--hidden-rows"):
        read(content)
    assert read(content, hidden_rows="read") == read(content, keep_rows=3) == PLAIN
    skipped = read(content, hidden_rows="skip")
    assert skipped == ssr.Complete([418, 409, 444])
    assert f"1 {how} row left out" in skipped.provenance.description


def test_a_merged_label_is_that_of_each_of_its_rows():
    def edit(sheet):
        sheet["A1"], sheet["C1"], sheet["C4"] = "Lot", "Runout", "yes"
        for cells in ("A2:A3", "A4:A5", "C4:C5"):
            sheet.merge_cells(cells)

    expected = ssr.Lots(ssr.Censored(VALUES, [1, 1, 0, 0]), ["1", "1", "3", "3"])
    assert read(workbook(edit=edit), lots=True) == expected
    with pytest.raises(ssr.InputError, match="row 3.*empty"):
        read(workbook(edit=lambda sheet: sheet.merge_cells("B2:B3")))


def test_a_label_in_the_first_row_alone_does_not_make_it_a_title():
    def edit(sheet):
        for row, label in enumerate(("Material", "steel", None, None, None), 1):
            sheet.cell(row, 1).value = label

    assert read(workbook(edit=edit), ignore="Material") == PLAIN


def test_a_comment_on_a_cell_that_speaks_of_a_survivor():
    def commented(text):
        return workbook(edit=lambda sheet: setattr(sheet["B3"], "comment", Comment(text, "AB")))

    assert read(commented("checked twice")) == PLAIN
    with pytest.raises(ssr.InputError, match="row 3: 'did not break'.*--keep-rows 3"):
        read(commented("did not break"))
    assert read(commented("did not break"), keep_rows=3) == PLAIN
