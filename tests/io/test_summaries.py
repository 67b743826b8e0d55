"""Tables of n, mean and SD."""

import io
import json

import numpy as np
import openpyxl
import pandas as pd
import pytest
from scipy import stats

import bayes_ssr as ssr

SUMMARY = ssr.Summary(30, 415.2, 21.7)
SUPPLIERS = "Supplier,n,Mean,SD / A,12,398.1,30.2 / B,30,415.2,21.7"
SUPPLIERS_DOWN = "Supplier,A,B / n,12,30 / Mean,398.1,415.2 / SD,30.2,21.7"
VALUES = [418, 431, 409, 444]


def text(rows):
    return io.StringIO(rows.replace(" / ", "\n"))


def read(rows, **options):
    return ssr.read_data(strength=text(rows), **options).strength


@pytest.mark.parametrize(
    ("rows", "unit"),
    [
        ("n,mean,sd / 30,415.2,21.7", ""),
        ("Std. Dev. (MPa);Average (MPa);No. of specimens / 21,7;415,2;30", "MPa"),
        ("Sample size\tMean strength [MPa]\tStandard deviation (s) / 30\t415.2\t21.7", "MPa"),
        ("n,x\u0304,s / 30,415.2,21.7", ""),
        ("strength_n,strength_mean,strength_std / 30,415.2,21.7", ""),
        ("n mean sd / 30 415.2 21.7", ""),
        ("N,Mean,SD / ,kN,kN / 30,415.2,21.7", "kN"),
        ("Report 12 / Supplier,N,Min,Mean,Max,StDev,CV (%) / Acme,30,371,415.2,460,21.7,5.2", ""),
        ("Variable,N,N*,Mean,SE Mean,StDev,Q1,Q3 / UTS (MPa),30,0,415.2,3.96,21.7,400,430", "MPa"),
        ("n,30 / mean,415.2 / sd,21.7", ""),
        ("Statistic,Strength (MPa) / Mean,415.2 / Std dev,21.7 / Count,30", "MPa"),
        ("Supplier,Acme / Temperature,23 / n,30, / Mean,415.2,MPa / SD,21.7,MPa", "MPa"),
        ("Number of specimens: 30 / Mean: 415.2 MPa / Standard deviation: 21.7 MPa", "MPa"),
        ("n = 30 / mean = 415.2 / sd = 21.7", ""),
        (",x / count,30.0 / mean,415.2 / std,21.7 / min,371 / 25%,400 / 50%,414 / 75%,430", ""),
        (
            "Mean,415.2 / Standard Error,3.96 / Mode,410 / Standard Deviation,21.7 / "
            "Sample Variance,470.9 / Kurtosis,0.1 / Range,89 / Sum,12456 / Count,30",
            "",
        ),
    ],
)
def test_a_summary_across_or_down(rows, unit):
    found = read(rows)
    assert (found, found.unit) == (SUMMARY, unit)


def test_one_of_several_is_picked():
    for rows in (SUPPLIERS, SUPPLIERS_DOWN):
        with pytest.raises(ssr.InputError, match="2 summaries.*--where 'Supplier=A'"):
            read(rows)
        assert read(rows, where={"supplier": "B"}) == SUMMARY


def test_both_roles_in_one_table():
    for rows in (
        "role,n,mean,sd / stress,12,200,30 / strength,30,415.2,21.7",
        ",Strength (MPa),Load (MPa) / n,30,12 / mean,415.2,200 / sd,21.7,30",
    ):
        data = ssr.read_data(text(rows))
        assert (data.strength, data.stress) == (SUMMARY, ssr.Summary(12, 200, 30))
        assert ssr.read_data(stress=text(rows)).stress == data.stress
    with pytest.raises(ssr.InputError, match="in kN, but .* in MPa"):
        ssr.read_data(text(rows.replace("Load (MPa)", "Load (kN)")))


@pytest.mark.parametrize(
    ("rows", "options", "message"),
    [
        ("n,mean,SE / 30,415.2,3.96", {}, "'SE' is not the standard deviation"),
        ("n,mean,Std. Error / 30,415.2,3.96", {}, "'Std. Error' is not the standard deviation"),
        ("n,30 / mean,415.2 / variance,470.9", {}, "'variance' is not the standard deviation"),
        ("n,mean,Rel. SD / 30,415.2,5.2", {}, "is not the standard deviation"),
        ("n,mean,2 SD / 30,415.2,43.4", {}, "is not the standard deviation"),
        ("n,mean,SD (%) / 30,415.2,5.2", {}, "in the unit of the mean"),
        ("n,mean (kN),SD (N) / 30,4.152,217", {}, "in the unit of the mean"),
        ("n,log mean,log SD / 30,6.03,0.05", {}, "is not the plain mean"),
        ("mean,sd / 415.2,21.7", {}, "lacks the number of specimens"),
        ("Name,Strength / n,30 / Typical,415.2 / SD,21.7", {}, "lacks the plain mean"),
        ("n,mean,sd / 30,n/a,21.7", {}, "column 'mean'.*not a number"),
        ("n,mean,sd / 30,415.2 MPa,21.7 MPa", {}, "put the unit in the header"),
        ("n,mean,sd / 1,415.2,21.7", {}, "row 2, column 'n'.*too few"),
        ("n,30 / mean,415.2 / sd,0", {}, "row 3, column 'sd'.*above 0"),
        ("n,mean,sd / 30,>415.2,21.7", {}, "not an exact number"),
        ("n,mean,sd,runouts / 30,415.2,21.7,4", {}, "survivors"),
        ("n,Mean UTS,SD UTS,Mean yield,SD yield / 30,415,21,350,18", {}, "both .* --ignore"),
        ("n,mean,sd / 30,415.2,21.7", {"records": True}, "cannot be read as records"),
        ("Temp,n,mean,sd / 23,30,415.2,21.7", {"at": {"temp": 80}}, "cannot be carried"),
    ],
)
def test_what_is_no_summary_is_refused(rows, options, message):
    with pytest.raises(ssr.InputError, match=message):
        read(rows, **options)


@pytest.mark.parametrize(
    "rows",
    [
        "Specimen,Strength / 1,418 / 2,431 / 3,409 / 4,444 / n,4 / Mean,425.5 / SD,15.29",
        "Name,Strength / Ant,418 / Bee,431 / Cat,409 / Dog,444 / n,4 / Mean,425.5 / SD,15.29",
        "Strength,n,mean,sd / 418,1,425.5,15.29 / 431,1,, / 409,1,, / 444,1,,",
        "Strength,n,Mean width,SD width / 418,1,9.8,0.1 / 431,1,9.9,0.2 / 409,1,9.7,0.1 / "
        "444,1,10.1,0.3",
        "Lab,n,mean,sd / Acme,4,425.5,15.29 / ID,Strength / 1,418 / 2,431 / 3,409 / 4,444",
        "Mean stress,N,Strength / 50,1,418 / 50,1,431 / 50,1,409 / 50,1,444",
        "Position,Strength / N,418 / S,431 / N,409 / S,444",
        "n = 40 / mean = 425.5 / sd = 15.29 / ID,Strength / A,418 / B,431 / C,409 / D,444",
    ],
)
def test_specimens_beside_their_summary_are_still_specimens(rows):
    assert read(rows).values.tolist() == VALUES


def test_frames_and_workbooks(tmp_path):
    described = pd.Series(VALUES, name="Strength").describe()
    expected = ssr.Summary(4, 425.5, described["std"])
    assert ssr.read_data(strength=described).strength == expected
    assert ssr.read_data(strength=described.to_frame().T).strength == expected

    book, path = openpyxl.Workbook(), tmp_path / "t.xlsx"
    for row in (["n", "Mean strength", "SD"], [30, 415.2, 21.7]):
        book.active.append(row)
    specimens = book.create_sheet("Specimens")
    book.save(path)
    assert ssr.read_data(strength=path).strength == SUMMARY
    for cell in ("Strength", *VALUES):
        specimens.append([cell])
    book.save(path)
    assert ssr.read_data(strength=path).strength == ssr.Complete(VALUES)
    assert ssr.read_data(strength=path, sheet=1).strength == SUMMARY


def test_its_basis_value_is_that_of_the_noncentral_t(cli, tmp_path):
    (tmp_path / "s.csv").write_text("Batch,n,mean,sd\nA7,30,415.2,21.7\n")
    factor = stats.nct.ppf(0.95, 29, stats.norm.ppf(0.9) * np.sqrt(30)) / np.sqrt(30)
    answer = json.loads(cli("basis", tmp_path / "s.csv", "--no-lots", "--json")[1])
    assert answer["value"] == pytest.approx(415.2 - factor * 21.7, rel=2e-4)
    assert "one_lot" not in [caution["code"] for caution in answer["cautions"]]
    with pytest.warns(ssr.SSRWarning, match="the one lot 'A7'"):
        ssr.read_data(strength=tmp_path / "s.csv")
