"""Tables as life-data programs and testing machines write them: each is read, or is refused."""

import hashlib
import io
import json
import re
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import polars as pl
import pytest

import bayes_ssr as ssr

CASES = Path(__file__).parent / "cases"
EXPECTED = json.loads((CASES / "expected.json").read_text())

VALUES = [418, 431, 409, 444, 426, 415, 437, 422]
FAILED, COUNTS = [1, 0, 1, 0, 1, 1, 1, 1], [2, 1, 4, 12, 1, 3, 1, 2]
PLAIN, CENSORED = ssr.Complete(VALUES), ssr.Censored(VALUES, FAILED)
GROUPED, BOTH = ssr.Complete(VALUES, COUNTS), ssr.Censored(VALUES, FAILED, COUNTS)
INSPECTED = ssr.Interval([None, 20, 45, 90], [20, 45, 90, None], [6, 5, 7, 14])
GO_NO_GO = ssr.Interval(
    [10, None, 20, None, 30, None], [None, 20, None, 30, None, 40], [9, 2, 8, 5, 3, 6]
)
NUMBERS = list(range(1, 9))


def table(columns, delimiter=","):
    rows = [list(columns), *zip(*columns.values(), strict=True)]
    return "".join(delimiter.join(map(str, row)) + "\n" for row in rows)


def marks(failed, survived):
    return [failed if flag else survived for flag in FAILED]


def cycle(*labels):
    return [labels[i % len(labels)] for i in range(8)]


def read(text, role="strength", **options):
    """The sample of a file for one role, and the warnings."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        data = ssr.read_data(**{role: io.StringIO(text.replace(" / ", "\n"))}, **options)
    return getattr(data, role), [str(warning.message) for warning in caught]


@pytest.mark.cautions("pooled")
@pytest.mark.parametrize("name", list(EXPECTED))
def test_each_case_gives_the_pf_of_an_independent_fit(name):
    case = EXPECTED[name]
    if name == "format_units.xlsx":
        with pytest.raises(ssr.InputError, match="row 4, column 'Strength'.*'kN'.*in N"):
            ssr.read_data(strength=CASES / name)
        return
    options = {"hidden_rows": "skip"} if name == "hidden_row.xlsx" else {}
    strength = ssr.read_data(strength=CASES / name, **options).strength
    model = ssr.StressStrength(strength=strength, stress=case["stress"], family=case["family"])
    assert ssr.mle(model).estimates["Pf"] == pytest.approx(case["Pf"], rel=2e-5)


@pytest.mark.parametrize(
    "title",
    [
        *("Frequency", "Freq.", "n", "N", "Number", "No.", "Number in State", "No. of Units"),
        *("# Units", "# of specimens", "Qty", "Units", "Pieces", "unit_count", "Number failed"),
        *("Failures", "Anzahl", "Specimens", "NumUnits", "Weight", "Units in group"),
        *("Frequency Column", "Times observed", "Number of fans", "Quantité", "Stückzahl"),
    ],
)
def test_counts_under_their_usual_names(title):
    assert read(table({"Strength": VALUES, title: COUNTS})) == (GROUPED, [])
    assert read(table({title: COUNTS, "Hours to crack": VALUES})) == (GROUPED, [])


@pytest.mark.parametrize(
    ("title", "failed", "survived"),
    [
        ("State F or S", "F", "S"),
        ("F/S", "F", "S"),
        ("Censor", "F", "C"),
        ("Censoring", "Exact", "Right"),
        ("Censoring type", "None", "right-censored"),
        ("Censored?", "N", "Y"),
        ("Censoring", "no", "yes"),
        ("Cens", "U", "C"),
        ("Outcome", "F", "S"),
        ("Result", "Fracture", "Run-out"),
        ("Condition", "Failed", "In service"),
        ("Befund", "Bruch", "Durchläufer"),
        ("Test status", "Broke", "Did not break"),
        ("Remarks", "", "runout"),
        ("Runout", "", "x"),
        ("Suspended", "", "1"),
        ("delta", 1, 0),
        ("Dead", "TRUE", "FALSE"),
        ("event_observed", "1.0", "0.0"),
        ("Failure indicator", 1, 0),
        ("Broken (Y/N)", "Y", "N"),
        ("Still intact", "failed", "intact"),
        ("Status (1=censored 0=failed)", 0, 1),
        ("Code (1 = suspended; 2 = failed)", 2, 1),
        ("Failure mode", "Wear", "Suspended"),
        ("Cause of failure", "Seal", "none"),
        ("Mode", "Crack", "Still running"),
        ("Failure type", "A", "No failure"),
        ("Cause", "Wear", "End of study"),
        ("Failure", "adhesive", "none"),
        ("Ausfallart", "Riss", "kein Ausfall"),
        ("Durchläufer", "nein", "ja"),
        ("Estado", "F", "S"),
        ("Did it fail", 1, 0),
        ("Outcome", "Fatigue crack", "Runout"),
    ],
)
def test_statuses_in_many_words(title, failed, survived):
    text = table({"Unit": NUMBERS, "Life": VALUES, title: marks(failed, survived)})
    assert read(text) == (CENSORED, [])


HARMLESS = {
    "Specimen": NUMBERS,
    "No.": [1, 2, 4, 5, 7, 8, 9, 12],
    "#": NUMBERS,
    "n": NUMBERS,
    "Bolt": [3, 1, 8, 2, 5, 7, 4, 6],
    "Bolt no": [3, 1, 18, 2, 5, 7, 4, 6],
    "Replicate": cycle(1, 2),
    "Entry": NUMBERS,
    "Rank": [3, 6, 1, 8, 5, 2, 7, 4],
    "Serial number": [310, 322, 309, 344, 326, 315, 337, 302],
    "Tag": [f"SD-{n}" for n in NUMBERS],
    "Marking": list("klmnopqr"),
    "Part": ["Suspension"] * 8,
    "Date": cycle("2024-03-01", "2024-03-02"),
    "Failure date": cycle("2024-03-01", "2024-03-02"),
    "When": cycle("01/03/2024", "02/03/2024"),
    "Time": [f"10:{n}5" for n in range(8)],
    "Year": cycle(2023, 2024),
    "Operator": cycle("Ann", "Max"),
    "Tested by": cycle("F", "S"),
    "Machine": cycle(0, 1),
    "Side": cycle("Left", "Right"),
    "Width (mm)": [12, 13, 12, 12, 14, 12, 13, 12],
    "Thickness": [2.01, 2.03, 1.99, 2.0, 2.02, 2.04, 1.98, 2.0],
    "Length (mm)": [100.1, 99.8, 100.0, 100.2, 99.9, 100.1, 100.0, 99.7],
    "Weight (g)": [3, 4, 3, 3, 5, 4, 3, 4],
    "Elongation": [8, 9, 7, 12, 9, 8, 10, 9],
    "Yield": [350, 362, 341, 371, 355, 349, 366, 352],
    "Strain at max load": [0.11, 0.12, 0.1, 0.14, 0.12, 0.11, 0.13, 0.12],
    "Time at break (s)": [41.2, 43.5, 40.1, 44.9, 42.2, 41.7, 43.3, 42.0],
    "Frequency (Hz)": [10] * 8,
    "Temperature": [23] * 8,
    "Lot": ["-"] * 8,
    "Units": ["MPa"] * 8,
    "Result": ["Pass"] * 8,
    "Failure mode": cycle("Shear", "shear"),
    "Notes": ["", "near the grip", "", "", "retest of 3", "", "", ""],
    "Comment": cycle("ok", "", "fine"),
    "Start": [f"2024-01-0{n}" for n in NUMBERS],
    "Examiner": cycle("JS", "AB"),
    "Page": cycle(1, 1, 2, 2, 3),
    "Fracture": cycle("ductile"),
    "Where": cycle("top", "middle"),
    "E": [204, 198, 210, 195, 201, 207, 199, 203],
    "Cylinder": [1, 2, 4, 5, 7, 8, 9, 12],
    "Initials": cycle("MM", "KN"),
    "Max load (kN)": [20.9, 21.6, 20.5, 22.2, 21.3, 20.8, 21.9, 21.1],
}


@pytest.mark.parametrize("title", list(HARMLESS))
def test_harmless_columns_ask_for_nothing(title):
    other = {title: HARMLESS[title]}
    assert read(table(other | {"Strength": VALUES})) == (PLAIN, [])
    assert read(table({"Strength": VALUES, "status": FAILED} | other)) == (CENSORED, [])


SUMMARY = table({"Specimen": NUMBERS, "Strength": VALUES})
LIST = "".join(f"{value}\n" for value in VALUES)
READ = {
    "minitab-intervals": ("Start,End,Freq / *,20,6 / 20,45,5 / 45,90,7 / 90,*,14", INSPECTED),
    "jmp-intervals": (
        "Start Time\tEnd Time\tCount / .\t20\t6 / 20\t45\t5 / 45\t90\t7 / 90\t.\t14",
        INSPECTED,
    ),
    "r-interval2": ("time1,time2,n / NA,20,6 / 20,45,5 / 45,90,7 / 90,Inf,14", INSPECTED),
    "from-to": ("From (h);To (h);No. / -;20;6 / 20;45;5 / 45;90;7 / 90;∞;14 / 90;99;0", INSPECTED),
    "von-bis": (
        "von;bis;Zensierung;Anzahl / 20;20;links;6 / 20;45;Intervall;5 / 45;90;Intervall;7 / "
        "90;90;rechts;14",
        INSPECTED,
    ),
    "letters": (
        "L,R,Type,Qty / 20,20,L,6 / 20,45,I,5 / 45,90,I,7 / 90,90,R,14",
        INSPECTED,
    ),
    "one-end-given": (
        "lower,upper,censoring,count / 20,,left censored,6 / 20,45,interval censored,5 / "
        "45,90,interval censored,7 / 90,,right censored,14",
        INSPECTED,
    ),
    "last-inspected": (
        "Number in State,Last Inspected,State F or S,State End Time,Subset ID / "
        "5,20,F,45,A / 7,45,F,90,A / 14,0,S,90,A",
        ssr.Interval([20, 45, 90], [45, 90, None], [5, 7, 14]),
    ),
    "readout": (
        "Start,End,Failures,Suspensions / ,20,6,0 / 20,45,5, / 45,90,7,14",
        INSPECTED,
    ),
    "left-by-label": (
        "Life,Censoring / 5,Left / 8,Exact / 9,Right",
        ssr.Interval([None, 8, 9], [5, 8, None]),
    ),
    "failures-and-suspensions": (
        "Hours,Failed,Suspended / 100,2,0 / 250,1,3 / 400,0,5",
        ssr.Censored([100, 250, 250, 400], [1, 1, 0, 0], [2, 1, 3, 5]),
    ),
    "survfit": (
        "time,n.risk,n.event,n.censor,surv / 100,11,2,0,0.82 / 250,9,1,3,0.73 / 400,5,0,5,0.73",
        ssr.Censored([100, 250, 250, 400], [1, 1, 0, 0], [2, 1, 3, 5]),
    ),
    "go-no-go": ("Load,Tested,Failed / 10,9,0 / 20,10,2 / 30,8,5 / 40,6,6", GO_NO_GO),
    "go-no-go-n": (
        "Drop height (cm),n,No. broken,% broken / 10,9,0,0 / 20,10,2,20 / 30,8,5,62.5 / 40,6,6,100",
        GO_NO_GO,
    ),
    "go-no-go-passed": ("Voltage,Pass,Fail / 10,9,0 / 20,8,2 / 30,3,5 / 40,0,6", GO_NO_GO),
    "go-no-go-survived": (
        "Stress level,Failed,Survived / 10,0,9 / 20,2,8 / 30,5,3 / 40,6,0 / Total,13,20",
        GO_NO_GO,
    ),
    "go-no-go-no-failures": (
        "Load,On test,Survived / 10,9,9 / 20,10,8 / 30,8,3 / 40,6,0",
        GO_NO_GO,
    ),
    "go-no-go-one-each": (
        "Level,Trials,Failures / 1,3,0 / 2,2,1 / 3,1,1",
        ssr.Interval([1, None, 2, None], [None, 2, None, 3], [3, 1, 1, 1]),
    ),
    "summaries": (
        SUMMARY + " / Mean,425.3 / Std. Dev.,11.7 / Min,409 / Max,444 / CV (%),2.7 / B-basis,395",
        PLAIN,
    ),
    "summaries-in-dutch": (SUMMARY + "Gemiddelde,425.25 / Spreiding,11.68", PLAIN),
    "summaries-in-spanish": (SUMMARY + "Máximo,444 / Desv. Est.,11.68 / Media,425.25", PLAIN),
    "left-by-flag": ("Life,Left censored / 5,1 / 8,0", ssr.Interval([None, 8], [5, 8])),
    "titles-with-spaces": ("Hours Count / 418 231 / 431 220", ssr.Complete([418, 431], [231, 220])),
    "dashes-for-units": (SUMMARY.replace("1,418", ",- / 1,418"), PLAIN),
    "summaries-on-top": (SUMMARY.replace("1,418", "Average,425.25 / 1,418"), PLAIN),
    "summaries-with-a-heading": (
        SUMMARY + " / Statistics,Strength / n,8 / x,425.3 / s,11.7",
        PLAIN,
    ),
    "summaries-under-a-list": (LIST + "Mean 425.25 / SD = 11.68", PLAIN),
    "group-means": (
        table({"Sample": [f"A{n}" for n in NUMBERS], "Strength": VALUES}).replace(
            "A5", "Mean,425.5 / A5"
        )
        + "Mean,425",
        PLAIN,
    ),
    "a-spare-specimen": (SUMMARY.replace("8,422", "spare,422") + "Mean,425.25", PLAIN),
    "total-of-counts": (table({"Strength": VALUES, "Count": COUNTS}) + "Total,26", GROUPED),
    "footnote": (SUMMARY + "All tested dry at room temperature", PLAIN),
    "machine-export": (
        "Test report / Method,Tensile strength / Speed,5 / Load cell,10 kN /  / "
        + table(
            {"": NUMBERS, "Width": HARMLESS["Thickness"], "Maximum Load": VALUES}
            | {"Extension at Break": HARMLESS["Elongation"], "Time": HARMLESS["Time at break (s)"]}
        ).replace("Time\n", "Time\n,(mm),(N),(mm),(s)\n")
        + "Mean,2.01,425.25,9,42.4 / Standard deviation,0.02,11.68,1.5,1.5",
        PLAIN,
    ),
    "unknown-header-below-settings": (
        "Customer:;Works / Speed:;5 /  / "
        + table({"Nr": NUMBERS, "Fmax": VALUES}, ";").replace("Fmax", "Fmax / ;N"),
        PLAIN,
    ),
    "unknown-header": (table({"Probe": NUMBERS, "Bruchlast": VALUES, "Width": cycle(2, 3)}), PLAIN),
    "prose": ("Pull tests, second series / Made on 3 May; by AB /  / " + LIST, PLAIN),
    "prose-with-a-count": ("Pull tests / 8 bolts were pulled / " + LIST, PLAIN),
    "lettered-specimens": (table({"ID": list("GHIJKLMN"), "Strength": VALUES}) + "Mean,425", PLAIN),
    "prose-and-unit": ("Pull tests / Burst pressure / (bar) / " + LIST, PLAIN),
    "numbered-with-spaces": (SUMMARY.replace(",", " "), PLAIN),
    "aligned-with-spaces": (
        table({"Time to failure": VALUES, "Censoring": marks("Failed", "Right censored")}, "   "),
        CENSORED,
    ),
    "r-row-names": (
        table({"": NUMBERS, '"time"': VALUES, '"status"': FAILED}, " ").lstrip(),
        CENSORED,
    ),
    "numpy-savetxt": ("# " + table({"time": VALUES, "status": FAILED}, " "), CENSORED),
    "markdown": (
        table({"Life": VALUES, "Failed": FAILED}, " | ").replace("Failed", "Failed / ---|---"),
        CENSORED,
    ),
    "weibull-sheet": (
        table(
            {
                "Number in State": COUNTS,
                "State F or S": marks("F", "S"),
                "Time to F or S (hr)": VALUES,
            }
        ),
        BOTH,
    ),
    "n-beside-a-flag": (table({"t": VALUES, "n": COUNTS, "failed": FAILED}), BOTH),
    "one-level": (table({"Stress": [120] * 8, "Cycles": VALUES}), PLAIN),
    "clock-readings": (
        table({"Start": COUNTS, "End": np.add(COUNTS, VALUES), "Hours": VALUES}),
        PLAIN,
    ),
    "a-role-column-by-its-content": (
        table({"What": ["strength"] * 8, "MPa": VALUES}) + "load,100 / load,120",
        PLAIN,
    ),
    "entry": (
        table({"Age at entry": [0, 418, *[400] * 6], "Age": VALUES, "Event": FAILED}),
        ssr.Truncated(CENSORED, [0, 418, *[400] * 6]),
    ),
}


@pytest.mark.parametrize("kind", list(READ))
def test_layouts_that_are_simply_read(kind):
    text, expected = READ[kind]
    assert read(text) == (expected, [])


def beside(title, cells, values="Strength"):
    return table({values: VALUES, title: cells})


ENTRY = [300, 0, 350, 410, 0, 280, 400, 120]
STOPPED = "Life,{0} / 118,{1} / 164,{1} / 251,{2} / 450,{3} / 450,{3}"
TIMED = ssr.Censored([118, 164, 251, 450, 450], [1, 1, 1, 0, 0])
# The table, what the refusal must say, the arguments that settle it, and the sample then read.
SETTLED = {
    "counts": (beside("k", COUNTS), "count='k'", {"columns": {"count": "k"}}, GROUPED),
    "count-word": (beside("Count by lab", COUNTS), "count=", {"ignore": "Count by lab"}, PLAIN),
    "flags-under-any-name": (beside("Did it burst", FAILED), "status", {"ignore": "2"}, PLAIN),
    "cut-short": (
        beside("Notes", marks("", "test halted")),
        "survived",
        {"ignore": "Notes"},
        PLAIN,
    ),
    "below-the-summary": (
        table({"Specimen": list("ABCDEFGH"), "Strength": VALUES})
        + "Mean,425.25 / Design value,390",
        "below the summary",
        {"drop_rows": 11},
        PLAIN,
    ),
    "percentile": (SUMMARY + "5th percentile,400", "--drop-rows 10", {"drop_rows": 10}, PLAIN),
    "not-counts": (beside("Plies", COUNTS), "--ignore 'Plies'", {"ignore": "plies"}, PLAIN),
    "large-counts": (
        "Size,Sieved / 10,1200 / 20,3400 / 30,2800 / 40,900",
        "--column",
        {"columns": {"value": "Size", "count": "Sieved"}},
        ssr.Complete([10, 20, 30, 40], [1200, 3400, 2800, 900]),
    ),
    "untitled": (
        table({"": FAILED, "Strength": VALUES}),
        "--column status=1",
        {"columns": {"status": "1"}},
        CENSORED,
    ),
    "flags": (beside("d", FAILED), "status='d'", {"columns": {"status": "d"}}, CENSORED),
    "jmp-censor": (
        beside("Censor", marks(0, 1)),
        "censored='Censor'",
        {"columns": {"censored": "Censor"}},
        CENSORED,
    ),
    "r-codes": (beside("status", marks(2, 1)), "--label", {"labels": {"failed": 2}}, CENSORED),
    "r-event-codes": (
        beside("event", marks(2, 1)),
        "--label",
        {"labels": {"censored": 1}},
        CENSORED,
    ),
    "words": (
        beside("Toestand", marks("stuk", "heel")),
        "--label censored=",
        {"labels": {"censored": "heel"}},
        CENSORED,
    ),
    "stars": (beside("x", marks("", "*")), "status", {"columns": {"censored": "x"}}, CENSORED),
    "pass-fail": (beside("Result", marks("Fail", "Pass")), "status", {"ignore": ["Result"]}, PLAIN),
    "remark": (
        beside("Notes", marks("", "stopped early and did not fail")),
        "row 3, column 'Notes'.*survived",
        {"ignore": "Notes"},
        PLAIN,
    ),
    "invalid": (
        beside("Notes", [""] * 8) + "90,invalid: slipped",
        "--drop-rows 10",
        {"drop_rows": 10},
        PLAIN,
    ),
    "blank-mode": (
        beside("Mode", marks("wear", "")),
        "censored='blank'",
        {"labels": {"censored": "blank"}},
        CENSORED,
    ),
    "unrecorded-mode": (
        beside("Mode", marks("wear", "")),
        "failed=",
        {"labels": {"failed": "blank"}},
        PLAIN,
    ),
    "cause-0": (
        beside("cause", marks(2, 0)),
        "censored='0'",
        {"labels": {"censored": 0}},
        CENSORED,
    ),
    "unknown-survivor": (
        STOPPED.format("Mode", "wear", "crack", "fim"),
        "'fim'",
        {"labels": {"censored": "fim"}},
        TIMED,
    ),
    "unknown-survivor-that-also-left-early": (
        "Life,Mode / 118,wear / 164,fim / 251,crack / 450,fim / 450,fim / 450,fim",
        "'fim'",
        {"labels": {"censored": "fim"}},
        ssr.Censored([118, 164, 251, 450, 450, 450], [1, 0, 1, 0, 0, 0]),
    ),
    "condition-of-survivors": (
        STOPPED.format("Condition", "worn", "worn", "as new"),
        "status",
        {"labels": {"censored": "as new"}},
        TIMED,
    ),
    "entry": (
        beside("First seen", ENTRY),
        "entry='First seen'",
        {"columns": {"entry": "first seen"}},
        ssr.Truncated(PLAIN, ENTRY),
    ),
    "start-stop": (
        table({"start": ENTRY, "stop": VALUES, "event": FAILED}),
        "entry='start' --column value='stop'",
        {"columns": {"entry": "start", "value": "stop"}},
        ssr.Truncated(CENSORED, ENTRY),
    ),
    "proof-load": (
        beside("Proof load", [400] * 8),
        "entry='Proof load'",
        {"columns": {"entry": "Proof load"}},
        ssr.Truncated(PLAIN, 400),
    ),
    "s-n": (
        table({"Stress": [150, 140, 160, 120, 135, 155, 125, 145], "Cycles": VALUES}),
        "could both be",
        {"columns": {"value": "Cycles"}},
        PLAIN,
    ),
    "s-n-unnamed": (
        table({"Stress": cycle(100, 120), "N": VALUES}),
        "--column",
        {"columns": {"value": "N"}},
        PLAIN,
    ),
    "level-and-unknown": (
        table({"Load": cycle(100, 120), "Lastwechsel": VALUES}),
        "could both be",
        {"columns": {"strength": "Lastwechsel"}},
        PLAIN,
    ),
    "two-unknown": (table({"A": VALUES, "B": ENTRY}), "could both be", {"ignore": "B"}, PLAIN),
    "second-column": (beside("Strength 2", VALUES[::-1]), "more strength", {"ignore": "2"}, PLAIN),
    "bare-total": (LIST + "3402", "total of the values", {"drop_rows": "9"}, PLAIN),
    "bare-mean": (LIST + "425.25 / 11.68", "--drop-rows 9", {"drop_rows": "9-10"}, PLAIN),
    "unlabelled-mean": (SUMMARY + ",425", "mean of the values", {"drop_rows": [10]}, PLAIN),
    "not-a-total": (
        "1 / 2 / 3 / 4 / 5 / 15",
        "--keep-rows 6",
        {"keep_rows": 6},
        ssr.Complete([1, 2, 3, 4, 5, 15]),
    ),
    "setting-below": (SUMMARY + "Speed,5", "'Speed'", {"drop_rows": 10}, PLAIN),
    "number-on-top": ("418 slipped / " + LIST, "--skip-rows", {"skip_rows": 1}, PLAIN),
    "comma-in-a-title": (
        "Strength, MPa / 412,5 / 418,25",
        "--delimiter",
        {"delimiter": "tab"},
        ssr.Complete([412.5, 418.25]),
    ),
    "time-failed-survived": (
        "Hours,Failed,Survived / 100,2,0 / 250,1,3",
        "suspensions='Survived'",
        {"columns": {"suspensions": "Survived"}},
        ssr.Censored([100, 250, 250], [1, 1, 0], [2, 1, 3]),
    ),
    "failures-at-inspections": (
        table({"Inspection time": VALUES, "Failures": COUNTS}),
        "since the one before",
        {"columns": {"value": "Inspection time"}},
        GROUPED,
    ),
    "unknown-ends": (
        "Life,Seen / 10,20 / 20,45 / 45,90 / 20,45 / 90,95",
        "lower='Life' --column upper='Seen'",
        {"columns": {"lower": "Life", "upper": "Seen"}},
        ssr.Interval([10, 20, 45, 20, 90], [20, 45, 90, 45, 95]),
    ),
    "unknown-tested": (
        "Load,Drops,Failures / 10,9,0 / 20,10,2 / 30,8,5 / 40,6,6",
        "tested='Drops'",
        {"columns": {"tested": "Drops"}},
        GO_NO_GO,
    ),
    "successes-that-are-failures": (
        "Load,Trials,Successes / 10,9,0 / 20,10,2 / 30,8,5 / 40,6,6",
        "fewer units fail at higher levels",
        {"columns": {"failures": "Successes"}},
        GO_NO_GO,
    ),
    "counts-under-a-label": (
        beside("Repeat", COUNTS),
        "count='Repeat'",
        {"columns": {"count": "Repeat"}},
        GROUPED,
    ),
    "no-fault": (
        beside("Cause", marks("wear", "scheduled removal")),
        "may mean a survivor",
        {"labels": {"censored": "scheduled removal"}},
        CENSORED,
    ),
    "outcome-as-a-label": (
        beside("Label", FAILED),
        "status='Label'",
        {"columns": {"status": "Label"}},
        CENSORED,
    ),
    "outcome-as-a-remark": (
        beside("Comments", marks("failed", "ok")),
        "status",
        {"labels": {"censored": "ok"}},
        CENSORED,
    ),
    "sign-of-a-bound": (
        beside("Operator", marks("=", ">")),
        "status",
        {"columns": {"status": "Operator"}, "labels": {"censored": ">"}},
        CENSORED,
    ),
    "lives-that-fall-with-the-load": (
        "Stress,Time / 100,4100 / 115,2900 / 120,1300 / 140,1500 / 165,380",
        "could both be",
        {"columns": {"value": "Time"}},
        ssr.Complete([4100, 2900, 1300, 1500, 380]),
    ),
    "unknown-summaries-on-top": (
        SUMMARY.replace("1,418", "Gemiddelde,425.25 / 1,418"),
        "statistic of the values below",
        {"drop_rows": 2},
        PLAIN,
    ),
    "limit-on-top": (
        SUMMARY.replace("1,418", "Limit,380 / 1,418"),
        "'Limit'",
        {"drop_rows": 2},
        PLAIN,
    ),
    "header-of-survivors": (
        "Hours survived / " + LIST,
        "speaks of survivors",
        {"columns": {"value": "Hours survived"}},
        PLAIN,
    ),
    "counts-that-run-up": (
        "Hours,n / 10,1 / 25,2 / 30,3",
        "count='n'",
        {"columns": {"count": "n"}},
        ssr.Complete([10, 25, 30], [1, 2, 3]),
    ),
    "constant-frequency": (beside("Frequency", [5] * 8), "count=", {"ignore": "Frequency"}, PLAIN),
    "bare-deviation": (LIST + "11.68", "standard deviation", {"drop_rows": 9}, PLAIN),
    "survivors-in-a-footnote": (
        SUMMARY + "17 more units were still running",
        "row 10.*units survived",
        {"keep_rows": 10},
        PLAIN,
    ),
    "code-for-no-value": (LIST + "-999", "no value", {"drop_rows": 9}, PLAIN),
    "ranks": (
        beside("Rank", cycle(1, 2, 3)),
        "--set-size",
        {"set_size": 3},
        ssr.Ranked(VALUES, cycle(1, 2, 3), 3),
    ),
}


@pytest.mark.parametrize("kind", list(SETTLED))
def test_a_refusal_names_the_option_that_settles_it(kind):
    text, message, options, expected = SETTLED[kind]
    with pytest.raises(ssr.InputError, match=message):
        read(text)
    assert read(text, **options)[0] == expected


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("Hours,Tested,Failed / 10,20,2 / 20,18,3 / 30,15,5", {}, "the same units"),
        ("Load,Tested,Failed / 10,5,2 / 20,5,6", {}, "row 3.*more than the number tested"),
        ("time,at risk,events / 10,20,2 / 20,15,3 / 30,12,5", {}, "row 2.*every suspension"),
        ("Failure times,Suspension times / 10,45 / 20,50 / 30,", {}, "survivors|could both"),
        ("Life,Cutoff / 10,50 / 20,50 / 50,50 / 50,50", {}, "where the test was stopped"),
        ("Life,Censoring / 10,Interval / 20,Right", {}, "two ends"),
        ("Life,Status,Mode / 10,F,wear / 20,F,suspended", {}, "row 3.*contradicts"),
        ("Life,Count / 10,0 / 20,0", {}, "every count"),
        ("Life,Count / 10,1.5 / 20,2", {}, "row 2.*not a number of units"),
        ("Life,Entry / 10,5 / 20,25", {}, "row 3, column 'Entry'.*could not have entered"),
        ("Time to crack Event / 14 1 / 22 0", {}, "4 words over 2 columns"),
        ("id,Fmax / A,418 / B,broken / C,431 / D,409", {}, "row 3"),
        ("Strength / broken / 418 / 431", {}, "row 2"),
        ("Load,Result / 10,0/9 / 20,2/10 / 30,5/8 / 40,6/6", {}, "failures among those tested"),
        ("Range,n / 0-20,6 / 20-45,5 / 45-90,7 / 90+,14", {}, "lower and upper columns"),
        ("Hours,Total failed / 100,2 / 200,5 / 450,11", {}, "'Total failed' is not read"),
        ("Statistic,Strength / Mean,420 / Median,418", {}, "are summaries"),
        ("Mean strength,SD / 420,12 / 431,11", {}, "may summarise"),
        ("Unit,Hours / 1,418 / 2,431 / 3,409 / 4-20,500", {}, "several units"),
        ("Strength / 418 / 0.43 GPa", {}, "row 3.*plain numbers in one unit"),
        ("Hours,Count / 0-20,6 / 20-45,5", {}, "row 2.*two columns"),
        (beside("Notes", cycle("", "x3", "")), {}, "may count units"),
        (beside("Leak", ["no"] * 8), {}, "status"),
        ("Load,Probability / 100,0.7 / 150,0.25 / 220,0.05", {}, "shares"),
        ("Load,Batch size,Rejects / 10,9,0 / 20,10,2 / 30,8,5", {}, "tested='Batch size'"),
        ("Life,Status,Below LOD / 10,1,yes / 20,0,no / 30,1,no", {}, "second status"),
        ("418 431 409 / 444 426 415", {}, "several values"),
        ("Strength,418.2,431.5", {}, "no strength values"),
        (beside("Failure date", marks("2024-03-01", "")), {}, "may not have failed"),
        (beside("Measured in", cycle("h", "days")), {}, "different units"),
        (beside("Retest", VALUES[::-1]), {}, "more strength values"),
        (SUMMARY, {"ignore": "Speciment"}, "no header named 'Speciment'"),
        (SUMMARY, {"columns": {"count": "Pieces"}}, "no header named 'Pieces'"),
        (SUMMARY, {"mode": "wear"}, "needs a mode column"),
        (SUMMARY, {"drop_rows": "last"}, "row numbers"),
        (beside("Mode", cycle("wear", "crack")), {"mode": "rust"}, "modes are wear, crack"),
    ],
    ids=lambda value: value[:30] if isinstance(value, str) else "",
)
def test_what_cannot_be_read_is_named(text, options, message):
    with pytest.raises(ssr.InputError, match=message):
        read(text, **options)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (table({"Load": cycle(100, 120), "Life": VALUES}), "'Load' varies .100 to 120"),
        (
            table({"Max stress": cycle(100, 120), "Cycles to failure": VALUES}),
            "'Max stress' varies",
        ),
        (beside("Temp (°C)", cycle(20, 80)), "--at temp=VALUE"),
        (beside("Supplier", cycle("North", "South")), "--where supplier=NAME"),
        (beside("Oven", cycle("A", "B", "C")), "'Oven' varies"),
        (beside("Batch No.", cycle(1, 2)), "2 lots.*--lots"),
        ("The last two survived / Strength / " + LIST, "every value was read as a failure"),
        (beside("cens", [1] * 8), "taken to mean a failure"),
    ],
    ids=lambda value: value[:20],
)
def test_pooling_and_doubts_are_warned_of(text, message):
    sample, (warning,) = read(text)
    assert sample == PLAIN
    assert re.search(message, warning)


def test_one_mode_with_the_others_as_survivors():
    text = "Time,Mode,Qty / 10,Wear,1 / 20,crack,2 / 30,wear,1 / 40,Censored,5"
    assert read(text, mode="WEAR")[0] == ssr.Censored([10, 20, 30, 40], [1, 0, 1, 0], [1, 2, 1, 5])
    assert read(text, mode=["wear", "crack"]) == (read(text)[0], [])


def test_single_trials_at_set_levels():
    text = "Load,Failed / 10,no / 12,yes / 10,yes / 12,no / 10,no / 12,yes"
    with pytest.raises(ssr.InputError, match="--label left=.*--column value='Load'"):
        read(text)
    assert read(text, columns={"value": "Load"})[0].n_censored == 3
    expected = ssr.Interval([10, None, None, 12, 10, None], [None, 12, 10, None, None, 12])
    assert read(text, labels={"left": "yes"}) == (expected, [])


def test_loads_beside_a_clock_or_a_spectrum():
    assert read(table({"Time (s)": NUMBERS, "Load": VALUES}), "stress") == (PLAIN, [])
    assert read(table({"Hours": NUMBERS, "Force": VALUES}), "stress") == (PLAIN, [])
    with pytest.raises(ssr.InputError, match="--column"):
        read(table({"Load": VALUES, "Cycles": COUNTS}), "stress")


def test_the_read_line_and_the_provenance():
    data = ssr.read_data(strength=CASES / "censoring_labels.csv")
    assert "42 values, 6 left-censored, 22 interval-censored, 14 right-censored" in data.description
    data = ssr.read_data(strength=CASES / "summary_rows.csv")
    assert "summary rows left out: 'Mean' in row 10, 'SD' in row 11" in data.description
    origin = ssr.StressStrength(
        strength=data.strength, stress=1, family="Normal"
    ).strength.provenance
    assert (origin.name, origin.description) == (str(CASES / "summary_rows.csv"), data.description)
    assert origin.sha256 == hashlib.sha256((CASES / "summary_rows.csv").read_bytes()).hexdigest()


@pytest.mark.parametrize(
    ("text", "unit"),
    [
        ("role,value,status / -,MPa,- / strength,5,1 / stress,2,1", "MPa"),
        ("Role,Value / --,[kN] / strength,5 / stress,2", "kN"),
        ("Strength (N/mm²),Load (MPa) / 5,2", "N/mm2"),
        ("role,value,unit / strength,5,psi / stress,2,psi", "psi"),
        ("role,Hours / strength,5 / stress,2", "hours"),
        ("strength,stress / 5,2", ""),
    ],
)
def test_the_unit_is_kept(text, unit):
    data = ssr.read_data(io.StringIO(text.replace(" / ", "\n")))
    assert (data.strength, data.stress) == (ssr.Complete([5]), ssr.Complete([2]))
    assert data.unit == data.strength.unit == data.stress.unit == unit


def test_roles_that_were_read_apart_must_share_a_unit():
    strength, stress = read("Life (h) / 5 / 7")[0], read("Time (min) / 2 / 3", "stress")[0]
    with pytest.raises(ssr.InputError, match="strength is in h, but stress is in min"):
        ssr.StressStrength(strength=strength, stress=stress, family="weibull")


def test_frames_and_series():
    columns = {"Life": VALUES, "Failed": [bool(flag) for flag in FAILED]}
    assert ssr.read_data(strength=pl.DataFrame(columns)).strength == CENSORED
    ends = pl.DataFrame(
        {"lower": [None, 20, 45, 90], "upper": [20, 45, 90, None], "n": [6, 5, 7, 14]}
    )
    assert ssr.read_data(strength=ends).strength == INSPECTED
    for series in (pd.Series(VALUES), pl.Series(VALUES), pd.Series(VALUES, name="Burst")):
        assert ssr.read_data(strength=series).strength == PLAIN
    tallied = pd.Series(np.repeat(VALUES, COUNTS), name="strength").value_counts(sort=False)
    assert ssr.read_data(strength=tallied).strength == GROUPED
    frame = pd.DataFrame({"strength": np.array(VALUES, dtype=float)})
    frame.loc["mean"] = frame.mean()
    assert ssr.read_data(strength=frame).strength == PLAIN
