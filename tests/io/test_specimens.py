"""Lots, conditions, sizes and designs, alike from a table, a model file and the command line."""

import io
import json
import warnings

import numpy as np
import pytest

import bayes_ssr as ssr
from bayes_ssr.cli.commands import run
from bayes_ssr.cli.fit_command import fit
from bayes_ssr.cli.recipe import recipe_from
from bayes_ssr.datasets import with_file_lots
from bayes_ssr.io.shipped_models import shipped_models

VALUES = [61.0, 64.5, 52.0, 55.5, 58.0, 63.0, 50.5, 49.0, 66.0, 62.5, 57.0, 54.0]
LOTS, HEAT = list("AAAABBBBCCCC"), [-20, -20, 80, 80] * 3
LENGTHS, WEATHER = [10, 50] * 6, ["dry", "wet", "wet"] * 4
COLUMNS = {"Batch": LOTS, "Temp (°C)": HEAT, "Gauge length": LENGTHS, "Condition": WEATHER}
LOADS = [30.0, 35.5, 28.0]


def table(*titles, **more):
    columns = {title: COLUMNS[title] for title in titles} | {"Strength": VALUES} | more
    rows = [list(columns), *zip(*columns.values(), strict=True)]
    return "".join(",".join(map(str, row)) + "\n" for row in rows)


def read(text, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        return ssr.read_data(strength=io.StringIO(text), **options).strength


@pytest.fixture
def command(tmp_path, monkeypatch):
    """The recipe of `bayes-ssr fit` with these arguments, where t.csv holds the text."""
    monkeypatch.chdir(tmp_path)

    def recipe(text, arguments):
        (tmp_path / "t.csv").write_text(text, encoding="utf-8")
        return recipe_from(fit.make_context("fit", arguments.split()).params)

    return recipe


@pytest.mark.cautions("pooled")
def test_lots_are_pooled_with_a_warning_unless_asked_for(command):
    text, plain, in_lots = table("Batch"), ssr.Complete(VALUES), ssr.Lots(VALUES, LOTS)
    with pytest.warns(ssr.SSRWarning, match="'Batch' names 3 lots.*--lots"):
        pooled = ssr.read_data(strength=io.StringIO(text)).strength
    assert (pooled, with_file_lots(pooled)) == (plain, in_lots)
    assert read(text, lots=True) == in_lots
    assert with_file_lots(read(text, lots=False)) == plain
    for flag, prefer, expected in (
        ("", False, plain),
        ("", True, in_lots),
        ("--lots", False, in_lots),
        ("--no-lots", True, plain),
    ):
        inputs = command(text, f"t.csv --stress 30 {flag}").read(prefer_lots=prefer)
        assert inputs.roles == {"strength": expected, "stress": 30}


def test_conditions_sizes_and_lots_together(command):
    sized = ssr.Sized(VALUES, LENGTHS, at=300)
    conditions = {"temp": HEAT, "condition": WEATHER}
    at, forms = {"temp": 130, "condition": "wet"}, {"temp": "arrhenius"}
    expected = ssr.Lots(ssr.Covariates(sized, conditions, at, forms=forms), LOTS)
    text = table(*COLUMNS)
    assert read(text, lots=True, at=at | {"length": 300}, forms=forms) == expected
    flags = "--lots --at temp=130 --at condition=WET --at length=300 --form temp=arrhenius"
    assert command(text, f"t.csv --stress 30 {flags}").read().roles["strength"] == expected

    settings = (
        'format_version = 2\nfamily = "Weibull"\n[data]\nstress = 30\nlots = true\n'
        'at = {temp = 130, condition = "wet", length = 300}\nforms = {temp = "arrhenius"}\n'
    )
    written = f"{{temp = {HEAT}, condition = {WEATHER}, length = {LENGTHS}}}"
    for role in ('"t.csv"', f"{{values = {VALUES}, lots = {LOTS}, conditions = {written}}}"):
        with open("m.toml", "w") as file:
            file.write(f"{settings}strength = {role}\n")
        assert ssr.read_model("m.toml").strength == expected
        hotter = command(text, "m.toml --at temp=150").read().roles["strength"]
        assert hotter.sample.at == at | {"temp": 150}


def test_arrhenius_follows_the_unit_of_the_header():
    text = table(**{"Temperature (K)": np.add(HEAT, 273.15)})
    sample = read(text, at={"temperature": 400}, forms={"temperature": "arrhenius"})
    assert sample.forms == {"temperature": "arrhenius_kelvin"}


def test_choosing_one_condition():
    text = table("Temp (°C)", "Condition")
    chosen = read(text, where={"temp": -20, "condition": "WET"})
    assert chosen == ssr.Complete([64.5, 58.0, 63.0, 66.0])
    with pytest.raises(ssr.InputError, match="no row has '20'. It has -20, 80"):
        read(text, where={"temp": 20})
    with pytest.warns(ssr.SSRWarning, match="'Condition' varies"):
        ssr.read_data(strength=io.StringIO(text), where={"temp": 80})


def test_what_describes_specimens_leaves_the_loads_alone():
    wide = table("Batch", "Temp (°C)", Load=LOADS + [""] * 9)
    long = table("Batch", "Temp (°C)", role=["strength"] * 12).replace("Strength", "value")
    long += "".join(f",,{load},stress\n" for load in LOADS)
    for text in (wide, long):
        data = ssr.read_data(io.StringIO(text), lots=True, at={"temp": 0})
        assert data.strength == ssr.Lots(ssr.Covariates(VALUES, {"temp": HEAT}, {"temp": 0}), LOTS)
        assert data.stress == ssr.Complete(LOADS)
        data = ssr.read_data(io.StringIO(text), lots=False, where={"temp": 80})
        assert (len(data.strength), data.stress) == (6, ssr.Complete(LOADS))


def test_labels_follow_their_rows_when_rows_move():
    text = "lot,life,removed\nA,30,1\nB,10,0\nA,20,2\nB,40,0\n"
    assert read(text, lots=True) == ssr.Lots(
        ssr.Progressive([10, 20, 30, 40], [0, 2, 1, 0]), list("BAAB")
    )
    text = "lot,load,tested,failed\nA,10,4,0\nB,20,5,2\n"
    assert read(text, lots=True) == ssr.Lots(
        ssr.Interval([10, None, 20], [None, 20, None], [4, 2, 3]), list("ABB")
    )


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (table(), {"lots": True}, "needs a lot column"),
        (table(Lot=["", *LOTS[1:]]), {"lots": True}, "row 2, column 'Lot'.*--no-lots"),
        (table(), {"at": {"temperature": 20}}, "no header named 'temperature'"),
        (table(Temp=[20] * 12), {"at": {"temp": 80}}, "20 for every specimen"),
        (table("Temp (°C)"), {"at": {"temp": "hot"}}, "not a number"),
        (table("Temp (°C)"), {"forms": {"temp": "linear"}}, "--at temp="),
        (table("Condition"), {"at": {"condition": "damp"}}, "Valid: dry, wet"),
        (table(Length=[0, *LENGTHS[1:]]), {"at": {"length": 9}}, "row 2, column 'Length'"),
        (table(), {"record_k": 2}, "needs --records"),
        (table(), {"set_size": 3}, "needs a rank column"),
    ],
    ids=lambda value: value if isinstance(value, str) and "\n" not in value else "",
)
def test_options_that_the_table_cannot_meet(text, options, message):
    with pytest.raises(ssr.InputError, match=message):
        read(text, **options)


@pytest.mark.parametrize(
    ("text", "flags", "inline", "expected"),
    [
        (
            "x\n3\n5\n8\n",
            "--records --record-k 2",
            'records = "upper", k = 2',
            ssr.Records([3, 5, 8], k=2),
        ),
        (
            "x,removed\n3,1\n5,0\n8,2\n",
            "--group-size 4",
            "removed = [1, 0, 2], group_size = 4",
            ssr.Progressive([3, 5, 8], [1, 0, 2], 4),
        ),
        (
            "x,rank,set size\n3,2,3\n5,1,3\n8,3,4\n",
            "",
            "ranks = [2, 1, 3], set_size = [3, 3, 4]",
            ssr.Ranked([3, 5, 8], [2, 1, 3], [3, 3, 4]),
        ),
        (
            "x,rank\n3,2\n5,1\n8,3\n",
            "--records",
            'ranks = [2, 1, 3], records = "upper"',
            ssr.Ranked([3, 5, 8], [2, 1, 3], records="upper"),
        ),
        ("x,entry\n3,2\n5,0\n8,6\n", "", "entry = [2, 0, 6]", ssr.Truncated([3, 5, 8], [2, 0, 6])),
    ],
    ids=["k-records", "first-failure", "ranked", "record-ranked", "truncated"],
)
def test_designs(command, text, flags, inline, expected):
    assert command(text, f"t.csv --stress 1 {flags}").read().roles["strength"] == expected
    with open("m.toml", "w") as file:
        file.write(
            f'family = "gamma"\n[data]\nstress = 1\nstrength = {{values = [3, 5, 8], {inline}}}'
        )
    assert ssr.read_model("m.toml").strength == expected


def test_designs_of_bundled_data(command):
    data = ssr.datasets.load("progressive_example")
    sample = command("", "progressive_example --group-size 3").read().roles["stress"]
    assert sample == ssr.Progressive(data.stress.values, data.stress.removed, 3)
    assert command("", "fibre_records --records --record-k 2").read().roles["stress"].k == 2
    with pytest.raises(ssr.InputError, match="--lots.*no such column"):
        command("", "carbon_fibre --lots").read()


def test_quantities_from_flags(command):
    flags = "--loads 365 --system 1,4;2,5;1,3,5 --system series:3 --system consecutive:2,5,G"
    assert command("", f"carbon_fibre {flags}").settings["quantities"] == [
        ssr.System([[1, 4], [2, 5], [1, 3, 5]], "R_system"),
        ssr.System.series(3),
        ssr.System.consecutive(2, 5, "G"),
        ssr.Repeated(365),
    ]
    with pytest.raises(ssr.InputError, match="path sets"):
        command("", "carbon_fibre --system bridge")


def test_columns_that_may_be_pairs(command):
    paired = table(Load=np.array(VALUES) - 20 + [1, -1, 2] * 4)
    with pytest.warns(ssr.SSRWarning, match="each row may be a pair.*--copula"):
        ssr.read_data(io.StringIO(paired))
    both_sorted = "strength,stress\n" + "".join(f"{v},{v - 20}\n" for v in sorted(VALUES))
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        ssr.read_data(io.StringIO(both_sorted))
        ssr.read_data(io.StringIO(table(Load=LOADS * 4)))
        model, _ = command(paired, "t.csv --family normal --copula gaussian").build()
    assert "dependence" in model.parameters


def test_the_shipped_models_from_any_folder(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    name = "multicomponent_burr12"
    assert run(["models", "--json"]) == 0
    assert list(json.loads(capsys.readouterr().out)) == list(shipped_models())
    assert len(shipped_models()) == 5
    assert run(["fit", name, "--method", "mle"]) == run(["models", name]) == 0
    copy = tmp_path / f"{name}.toml"
    assert ssr.read_model(copy) == ssr.read_model(name)
    copy.write_text(copy.read_text().replace('"burr12"', '"weibull"').replace("power =", "scale ="))
    assert run(["models", name]) == 2
    assert ssr.read_model(copy.name).family["stress"].name == "weibull"
    with pytest.raises(ssr.InputError, match="Did you mean 'multicomponent_burr12'"):
        ssr.read_model("multicomponent")


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("nosuch.csv", "Cannot read nosuch.csv"),
        ("carbon_fiber", "Did you mean 'carbon_fibre'"),
        ("fit.nc", "saved result"),
    ],
)
def test_a_source_that_is_no_table(tmp_path, monkeypatch, capsys, source, message):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "fit.nc").write_bytes(b"\x89HDF\r\n\x1a\n" + bytes(100))
    assert run(["fit", source]) == 2
    assert message in capsys.readouterr().err
