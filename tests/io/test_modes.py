"""Failure modes that are pooled get a caution, and the remedy that it names works."""

import io
import json
from pathlib import Path

import pytest

import bayes_ssr as ssr

VALUES = [418, 431, 409, 444, 426, 415]
MODES = Path(__file__).parent / "cases" / "failure_mode.csv"


def read(title, cells, **options):
    rows = "".join(f"{value},{cells[i % len(cells)]}\n" for i, value in enumerate(VALUES))
    return ssr.read_data(strength=io.StringIO(f"Strength,{title}\n{rows}"), **options).strength


@pytest.mark.parametrize(
    ("title", "cells", "options"),
    [
        *(
            (title, ["seal", "bearing"], {})
            for title in ("failure_mode", "Mode of failure", "Primary failure mode", "Bruchart")
        ),
        ("Mode", [1, 2], {}),
        ("Status", ["wear", "crack"], {}),
        ("State", ["wear", "crack", "suspended"], {}),
        ("Result", ["burst", "leaked", "survived"], {}),
        ("Status", [1, 2, 0], {"labels": {"failed": [1, 2]}}),
        ("Location", ["grip", "gauge"], {}),
    ],
)
def test_pooled_modes_are_cautioned_and_can_be_taken_apart(title, cells, options):
    with pytest.warns(ssr.SSRWarning, match="longer tail.*--mode NAME.*add their Pf") as caught:
        read(title, cells, **options)
    assert [warning.message.args[0].code for warning in caught] == ["pooled"]
    failed = [i % len(cells) == 0 for i in range(6)]
    assert read(title, cells, mode=str(cells[0]), **options) == ssr.Censored(VALUES, failed)


@pytest.mark.parametrize(
    ("title", "cells"),
    [
        ("Mode", ["wear", "Wear", "suspended"]),
        ("Mode", ["wear", "unknown"]),
        ("Status", ["fracture", "fractured", "survived"]),
        ("Status", ["F", "failed", "S"]),
    ],
)
def test_one_mode_gets_no_caution(title, cells):
    assert read(title, cells)._notes.cautions == ()


def test_a_failure_by_two_modes_counts_for_each():
    cells = ["LAT", "LGM", "LAT/LGM", "LGM + LAT", "I/O board", "LAT"]
    assert read("Mode", cells, mode="LGM") == ssr.Censored(VALUES, [0, 1, 1, 1, 0, 0])
    assert read("Mode", cells, mode="LAT") == ssr.Censored(VALUES, [1, 0, 1, 1, 0, 1])
    with pytest.raises(ssr.InputError, match="The modes are LAT, LGM, I/O board"):
        read("Mode", cells, mode="I")


@pytest.mark.cautions("pooled", "few_failures", "family_unchecked")
def test_the_caution_reaches_the_verdict_the_design_value_and_the_saved_file(cli, tmp_path):
    def about_modes(cautions):
        return [entry["code"] for entry in cautions if "failure modes" in entry["text"]]

    saved = tmp_path / "fit.nc"
    flags = ["--stress", 20, "--family", "weibull", "--method", "exact", "--draws", 100]
    outputs = ["--require", 0.9, "--json", "--save", saved]
    answer = json.loads(cli("fit", MODES, *flags, *outputs)[1])
    value = json.loads(cli("basis", MODES, "--family", "weibull", "--json")[1])
    for result in (answer, answer["requirement"], value, ssr.load(saved).to_dict()):
        assert about_modes(result["cautions"]) == ["pooled"]
