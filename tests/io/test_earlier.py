"""Earlier data and single lots, alike from Python, a model file and the command line."""

import hashlib
import io
import json
import re
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from scipy import stats

import bayes_ssr as ssr
from bayes_ssr.cli.fit_command import fit
from bayes_ssr.cli.recipe import recipe_from
from bayes_ssr.datasets import with_file_lots

NEW = [502.0, 489.5, 511.0, 497.0, 506.5, 493.0]
OLD = [498.0, 505.5, 491.0, 515.0, 521.5, 509.0, 484.0, 495.5, 488.0]
OLD_LOTS = list("AAABBBCCC")
BORROWED = ssr.Borrowed(NEW, OLD)


def write(name, delimiter=",", **columns):
    rows = [list(columns), *zip(*columns.values(), strict=True)]
    Path(name).write_text("".join(delimiter.join(map(str, row)) + "\n" for row in rows))


def strength(arguments, prefer_lots=False):
    options = fit.make_context("fit", f"--stress 400 {arguments}".split()).params
    return recipe_from(options).read(prefer_lots=prefer_lots).roles["strength"]


def codes(answer):
    return [caution["code"] for caution in answer["cautions"]]


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write("new.csv", strength_MPa=NEW)
    write("old.csv", strength_MPa=OLD)
    write("lot.csv", batch=["A"] * 6, strength=NEW)
    write("lots.csv", batch=OLD_LOTS, strength=OLD)
    write("suppliers.csv", supplier="XY", n=[40, 12], mean=[505, 480], sd=[12, 20])


def test_python_the_flags_and_a_model_file_agree():
    expected = ssr.Borrowed(NEW, OLD, 0.5, "scatter")
    data = ssr.read_data(strength="new.csv", earlier="old.csv", weight=0.5, borrow="scatter")
    assert (data.strength, data.unit) == (expected, "MPa")
    assert "Read old.csv (earlier strength: 9 values)" in data.description
    assert strength("new.csv --earlier old.csv --weight 0.5 --borrow scatter") == expected
    Path("models").mkdir()
    Path("models/m.toml").write_text(
        'format_version = 3\nfamily = "normal"\n[data]\nstress = 400\nstrength = "../new.csv"\n'
        'earlier = "../old.csv"\nweight = 0.5\nborrow = "scatter"\n'
    )
    assert ssr.read_model("models/m.toml").strength == expected
    assert strength("models/m.toml --weight 1 --borrow all") == BORROWED
    assert strength("models/m.toml --earlier lots.csv --lots").earlier == ssr.Lots(OLD, OLD_LOTS)
    for given in (OLD, ssr.Complete(OLD), io.StringIO(Path("old.csv").read_text())):
        assert ssr.read_data(strength="new.csv", earlier=given).strength == BORROWED


def test_a_model_file_borrows_for_either_role_inline():
    Path("m.toml").write_text(
        f'family = "normal"\n[data]\nstrength = {NEW}\nstress = {{n = 8, mean = 300, sd = 20}}\n'
        "weight = {stress = 0.25}\n[data.earlier]\n"
        f"strength = {{values = {OLD}, lots = {OLD_LOTS}}}\nstress = [310, 280, 295]\n"
    )
    model = ssr.read_model("m.toml")
    assert model.strength == ssr.Borrowed(NEW, ssr.Lots(OLD, OLD_LOTS))
    assert model.stress == ssr.Borrowed(ssr.Summary(8, 300, 20), [310, 280, 295], 0.25)


def test_options_that_name_rows_or_a_format_are_for_the_new_file():
    write("odd.csv", ";", no=range(7), strength=[str(v).replace(".", ",") for v in [1.5, *NEW]])
    flags = "--drop-rows 2 --decimal , --delimiter ; --ignore 1"
    assert strength(f"odd.csv --earlier old.csv {flags}") == BORROWED
    # A format is taken over when the earlier file asks for it.
    write("grouped.csv", ";", no=[1, 2], strength=["1,020", "1,250"])
    assert strength("odd.csv --earlier grouped.csv --decimal ,").earlier == ssr.Complete(
        [1.02, 1.25]
    )
    write("gap.csv", no=range(10), strength=["lost", *OLD])
    with pytest.raises(ssr.InputError, match=r"earlier data: gap.csv, row 2.*earlier = \{ file"):
        strength("new.csv --earlier gap.csv --drop-rows 2")
    own = {"file": "gap.csv", "drop_rows": 2}
    assert ssr.read_data(strength="new.csv", earlier=own).strength == BORROWED


def test_two_sheets_of_one_workbook():
    book = openpyxl.Workbook()
    for title, values in (("new", NEW), ("old", OLD)):
        sheet = book.create_sheet(title)
        for cell in ("Strength", *values):
            sheet.append([cell])
    book.save("t.xlsx")
    assert strength("new.csv --earlier t.xlsx --sheet old") == BORROWED
    own = {"file": "t.xlsx", "sheet": "old"}
    assert ssr.read_data(strength="t.xlsx", sheet="new", earlier=own).strength == BORROWED
    with pytest.raises(ssr.InputError, match="count twice"):
        strength("t.xlsx --sheet new --earlier t.xlsx")


def test_options_that_name_columns_reach_each_file_that_has_them():
    summary = ssr.Borrowed(NEW, ssr.Summary(40, 505, 12))
    assert strength("new.csv --earlier suppliers.csv --where supplier=X") == summary
    write("air.csv", air=["dry"] * 6 + ["wet"], strength=[*NEW, 400])
    write("old_air.csv", air=["wet"] + ["dry"] * 9, strength=[410, *OLD])
    for name in ("old.csv", "old_air.csv"):
        assert strength(f"air.csv --earlier {name} --where air=dry") == BORROWED
    with pytest.raises(ssr.InputError, match="no header named 'colour'"):
        strength("new.csv --earlier old.csv --where colour=red")
    with pytest.warns(ssr.SSRWarning, match="old.csv has no column 'air'.* measured at dry"):
        strength("air.csv --earlier old.csv --at air=dry")
    write("modes.csv", strength=NEW, mode=["weld", "bolt"] * 3)
    with pytest.warns(ssr.SSRWarning, match="old.csv has no column of failure modes"):
        strength("modes.csv --earlier old.csv --mode weld")


@pytest.mark.cautions("pooled", "one_lot")
def test_lots_go_inside():
    in_lots = ssr.Borrowed(ssr.Lots(NEW, ["A"] * 6), ssr.Lots(OLD, OLD_LOTS))
    pooled = ssr.read_data(strength="lot.csv", earlier="lots.csv").strength
    assert (pooled, with_file_lots(pooled)) == (BORROWED, in_lots)
    assert [caution.code for caution in pooled._notes.cautions] == ["one_lot", "pooled"]
    assert with_file_lots(pooled)._notes.cautions == ()
    assert strength("lot.csv --earlier lots.csv", prefer_lots=True) == in_lots
    assert strength("lot.csv --earlier lots.csv --lots --where batch=A") == in_lots
    assert strength("lot.csv --earlier lots.csv --no-lots", prefer_lots=True) == BORROWED
    assert strength("new.csv --earlier lots.csv --lots") == ssr.Borrowed(NEW, in_lots.earlier)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("new.csv --weight 0.5", "--weight is about earlier data"),
        ("new.csv --borrow scatter", "--borrow is about earlier data"),
        ("new.csv --earlier old.csv --weight 50", "from 0 to 1"),
        ("new.csv --earlier new.csv", "count twice"),
        ("new.csv --earlier all.csv", "count twice"),
        ("new.csv --earlier kpa.csv", "kpa.csv is in kPa, but new.csv is in MPa"),
        ("new.csv --earlier none.csv", "Cannot read none.csv"),
        ("--strength 500 --earlier old.csv", "no new values of strength"),
        ("new.csv --earlier old.csv --save old.csv", "would overwrite old.csv"),
        ("m.toml --report old.csv", "would overwrite old.csv"),
        ("new.csv --earlier minus.csv --family weibull", "minus.csv, row 3.*earlier strength"),
    ],
)
def test_refusals(cli, arguments, message):
    write("all.csv", strength=OLD + NEW)
    write("kpa.csv", strength_kPa=OLD)
    write("minus.csv", strength=[500, -3, 490])
    Path("m.toml").write_text('[data]\nstrength = "new.csv"\nearlier = "old.csv"\n')
    status, _, error = cli("fit", "--stress", 400, *arguments.split())
    assert status == 2
    assert re.search(message, " ".join(error.split()))


def test_basis_borrows_as_the_noncentral_t_and_says_what_it_read(cli):
    write("hot.csv", strength=OLD, temperature=[20, 80, 20] * 3)
    answer = json.loads(
        cli("basis", "new.csv", "--earlier", "hot.csv", "--family", "normal", "--json")[1]
    )
    both = np.array(NEW + OLD)
    factor = stats.nct.ppf(0.95, 14, stats.norm.ppf(0.9) * np.sqrt(15)) / np.sqrt(15)
    assert answer["value"] == pytest.approx(both.mean() - factor * both.std(ddof=1), rel=2e-4)
    assert answer["read"][1].startswith("Read hot.csv (earlier strength: 9 values")
    assert "pooled" in codes(answer)


@pytest.mark.parametrize(
    "command",
    [
        "fit --stress 400 --draws 100 --families normal",
        "fit --stress 400 --family normal --method mle",
        "basis --family normal",
        "basis --families normal,lognormal",
        "basis --method distribution_free",
    ],
)
def test_a_single_lot_is_cautioned_once_and_changes_no_number(cli, command):
    def run(arguments):
        answer = json.loads(cli(*f"{command} {arguments} --json".split())[1])
        return codes(answer).count("one_lot"), answer.get("value") or answer["quantities"]

    write("two.csv", batch=["A"] * 6 + ["B"] * 9, strength=NEW + OLD)
    _, plain = run("new.csv")
    for arguments in ("lot.csv", "lot.csv --lots", "two.csv --where batch=A"):
        assert run(arguments) == (1, plain)
    assert run("lot.csv --no-lots") == (0, plain)


def test_a_known_spread_between_lots_makes_one_lot_enough():
    assert strength("lot.csv --family normal --fixed lot_sigma=5") == ssr.Lots(NEW, ["A"] * 6)
    with pytest.warns(ssr.SSRWarning, match="the one lot 'A'"):
        sample = ssr.read_data(strength="lot.csv").strength
    model = ssr.StressStrength(
        strength=with_file_lots(sample), stress=400, family="normal", fixed={"lot_sigma": 5}
    )
    assert model._problem.cautions == []


@pytest.mark.cautions("one_lot", "few_specimens")
def test_results_in_python_keep_the_caution_once():
    sample = ssr.read_data(strength="lot.csv").strength
    assessed = ssr.assess(strength=sample, stress=480, families="normal", draws=100, seed=1)
    for result in (assessed, ssr.design_value(sample), ssr.design_value(sample, "normal")):
        assert codes(result.to_dict()).count("one_lot") == 1


def test_no_lots_pools_the_earlier_lots_too(cli):
    def value(name):
        flags = f"--earlier {name} --family normal --no-lots --json"
        return json.loads(cli("basis", "lot.csv", *flags.split())[1])["value"]

    assert value("lots.csv") == value("old.csv")


def test_the_report_names_the_earlier_file(cli):
    flags = "--earlier old.csv --stress 480 --families normal --draws 100 --report r.html"
    assert cli("fit", "new.csv", *flags.split())[0] == 0
    checksum = hashlib.sha256(Path("old.csv").read_bytes()).hexdigest()
    assert checksum in Path("r.html").read_text(encoding="utf-8")
