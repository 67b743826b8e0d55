import json
import os
import shlex
import signal
import subprocess
import sys
import time

import numpy as np
import pytest
from scipy import special

import bayes_ssr as ssr
from tests.helpers import ROOT, dataset_model, reference_model
from tests.reference import REFERENCE

DATA = ROOT / "bayes_ssr" / "datasets"
COMMAND = [sys.executable, "-m", "bayes_ssr"]
FAMILIES = ["--strength-family", "weibull", "--stress-family", "lognormal"]


def test_the_main_job_from_a_csv(cli, tmp_path):
    arguments = ["fit", DATA / "electrode_connector.csv", *FAMILIES, "--seed", 1]
    status, out, _ = cli(*arguments, "--require", 0.999, "--save", tmp_path / "fit.nc")
    assert status == 0
    for expected in (
        "95% HDI",
        "0.9853",
        "R is at least",
        "(default)",
        "converged",
        "34 values, 4 censored",
        "FAIL",
    ):
        assert expected in out
    answer = json.loads(cli(*arguments, "--json")[1])
    assert (answer["method"], answer["data"]["strength"]["censored"]) == ("nuts", 4)
    # In their published order, neighbouring stresses are alike.
    assert [caution["code"] for caution in answer["cautions"]] == ["serial"]
    post = ssr.load(tmp_path / "fit.nc")
    assert [
        answer["quantities"]["R"][key] for key in ("estimate", "lower", "upper")
    ] == pytest.approx([post.mean(), *post.interval()])


@pytest.mark.parametrize(
    ("case", "flags"),
    [
        ("step_stress", "--shared shape --change-time 0.5"),
        ("progressive_known_shape", "--fixed shape=1"),
        ("records_own_shapes", "--records"),
        ("multicomponent", "--shared shape --out-of 1,3 --out-of 2,4 --prior shape=gamma(2,1)"),
    ],
)
def test_flags_build_the_reference_models(cli, case, flags):
    entry = REFERENCE[case]
    _, out, _ = cli(
        "fit",
        DATA / f"{entry['data']}.csv",
        "--family",
        entry["family"],
        *flags.split(),
        "--method",
        "mle",
        "--json",
    )
    answer = json.loads(out)
    found = {
        name: e["estimate"] for name, e in (answer["quantities"] | answer["parameters"]).items()
    }
    assert found == pytest.approx(ssr.mle(reference_model(case)).estimates)


def test_json_is_strict_and_carries_the_warnings(cli):
    flags = [
        "--family",
        "inverse_lomax",
        "--shared",
        "scale",
        "--fuzzy",
        0.15,
        "--membership",
        "published",
    ]
    _, out, err = cli("fit", "capacity_factors", *flags, "--method", "mle", "--json")
    answer = json.loads(out, parse_constant=pytest.fail)
    assert answer["quantities"]["R_F"]["estimate"] is None
    assert answer["warnings"][0] in err


def test_all_methods_and_a_posterior_without_an_mle(cli):
    _, out, _ = cli(
        "fit",
        ROOT / "models" / "progressive_burr12.toml",
        "--method",
        "all",
        "--resamples",
        100,
        "--json",
    )
    answer = json.loads(out)
    assert answer["methods"]["R"]["mle:wald"]["estimate"] == pytest.approx(0.324263, rel=1e-4)
    assert "known shape" in answer["not_applicable"]["R"]["umvue"]
    status, out, err = cli("fit", "jet_cooling", "--family", "inverse_lomax", "--method", "exact")
    assert (status, "MLE" in out, "No MLE is shown" in err) == (0, False, True)


def test_a_role_may_be_a_constant_or_a_distribution(cli, tmp_path):
    from scipy import stats

    (tmp_path / "s.txt").write_text("8\n9\n13\n")
    for text, stress in (("6", 6.0), ("norm(loc=6, scale=1)", stats.norm(6, 1))):
        _, out, _ = cli(
            "fit",
            "--strength",
            tmp_path / "s.txt",
            "--stress",
            text,
            "--family",
            "normal",
            "--method",
            "mle",
            "--require",
            0.9,
            "--json",
        )
        expected = ssr.mle(ssr.StressStrength(strength=[8, 9, 13], stress=stress, family="normal"))
        assert json.loads(out)["requirement"] == {
            "passed": False,
            "name": "R",
            "target": 0.9,
            "lower_bound": pytest.approx(expected.lower_bound()),
            "warnings": [],
            "cautions": [],
        }


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("fit absent.csv --family weibull", "Cannot read absent.csv"),
        ("fit absent.csv", "Cannot read absent.csv"),
        ("fit bad.csv --method mle", "Choose a family"),
        ("fit bad.csv --shared shape", "--shared needs a family"),
        ("fit bad.csv --interval eti", "does not apply to the assessment"),
        ("fit bad.csv --families weibull,gamma", "row 3, column 'stress'"),
        ("fit bad.csv --families load=weibull", "role in families"),
        ("fit bad.csv --family normal --method exact --families gamma", "candidates of the"),
        ("fit bad.csv --exit-code", "needs --require"),
        (
            "fit bad.csv --family weibull",
            "bad.csv, row 3, column 'stress': the stress value -4 is outside",
        ),
        (
            "fit bad.csv --family normal --records",
            "row 3, column 'stress': the stress value -4 is out of order",
        ),
        ("fit bad.csv --family normal --save bad.csv", "would overwrite"),
        ("fit bad.csv --family normal --save no/fit.nc", "folder does not exist"),
        ("fit bad.csv --family normal --method mle --report r.html", "needs a posterior"),
        ("fit bad.csv --family normal --fixed mu", "NAME=VALUE"),
        ("fit bad.csv --family normal --out-of 5,4", "s > k"),
        ("fit bad.csv --family normal --require 99.9", "between 0 and 1"),
        ("fit bad.csv --family normal --draws 99999999", "limit"),
        ("fit bad.csv --family normal --method magic", "not one of"),
        ("fit jet_cooling --family inverse_lomax --method mle", "no finite maximum"),
        ("study bad.csv", "not valid TOML"),
    ],
)
def test_bad_input_exits_2_with_one_message(cli, tmp_path, monkeypatch, arguments, message):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "bad.csv").write_text("strength,stress\n1,2\n3,-4\n")
    status, out, err = cli(*arguments.split(), "--json")
    assert (status, out, err.count("Error: ")) == (2, "", 1)
    assert message in err


@pytest.fixture
def strengths(tmp_path):
    """Thirty normal scores, which cannot rule out a Weibull family."""
    path, values = tmp_path / "strengths.txt", 500 + 25 * special.ndtri(np.arange(0.5, 30) / 30)
    path.write_text("\n".join(map(repr, values.tolist())))
    return ["fit", "--strength", path, "--stress", 380, "--seed", 1]


def test_with_no_family_it_assesses(cli, strengths, tmp_path):
    status, out, _ = cli(*strengths, "--require", 0.999, "--json", "--save", tmp_path / "fit.nc")
    answer = json.loads(out, parse_constant=pytest.fail)
    expected = ssr.assess(strength=np.loadtxt(strengths[2]), stress=380, seed=1)
    assert (status, answer["method"], answer["requirement"]["passed"]) == (0, "assess", False)
    assert answer["quantities"]["Pf"]["upper_bound"] == expected.upper_bound()
    assert answer["governing"]["family"] == {"strength": "weibull"}
    assert ssr.load(tmp_path / "fit.nc").upper_bound() == pytest.approx(expected.upper_bound())
    out = cli(*strengths, "--families", "normal,gamma", "--title", "Bracket 7")[1]
    assert out.startswith("Bracket 7\n")
    assert ("gamma" in out, "weibull" in out) == (True, False)


def test_a_family_for_one_role_leaves_the_other_to_the_assessment(cli):
    answer = json.loads(cli("fit", "electrode_connector", *FAMILIES[:2], "--json")[1])
    roles = [row["role"] for row in answer["candidates"]]
    assert (roles.count("strength"), roles.count("stress")) == (1, 5)


@pytest.mark.parametrize("method", [[], ["--family", "weibull", "--method", "mle"]])
def test_the_exit_code_follows_the_verdict(cli, strengths, method):
    def status(*flags):
        return cli(*strengths, *method, "--require", *flags)[0]

    assert (status(0.9, "--exit-code"), status(0.9999, "--exit-code"), status(0.9999)) == (0, 1, 0)


@pytest.mark.parametrize("method", ["exact", "mle"])
def test_a_pass_that_another_family_would_reverse_says_so(cli, strengths, method):
    arguments = [*strengths, "--family", "lognormal", "--method", method, "--require", 0.999]
    status, out, _ = cli(*arguments, "--exit-code")
    assert status == 0
    assert "would reverse" in out[out.index("PASS") :]
    requirement = json.loads(cli(*arguments, "--json")[1])["requirement"]
    assert requirement["passed"]
    assert any("weibull strength" in text for text in requirement["warnings"])


@pytest.mark.parametrize("interval", ["wald", "wald-diagonal", "boot-p", "profile", "rstar"])
def test_a_verdict_on_a_loose_bound_is_cautioned(cli, strengths, interval):
    flags = ["--method", "mle", "--interval", interval, "--resamples", 100, "--require", 0.9]
    out = cli(*strengths, "--family", "weibull", *flags)[1]
    assert ("too hopeful" in out[out.index("PASS") :]) == (interval != "rstar")


def test_the_pivots(cli):
    arguments = ["fit", "fibre_records", "--family", "unit_burr3", "--seed", 1, "--draws", 500]
    model = dataset_model("fibre_records", family="unit_burr3", shared="shape")
    for method, shared in (("cc", "shape"), ("rc", "shape"), ("fc", None)):
        flags = ["--method", method, *(["--shared", shared] if shared else []), "--require", 0.9]
        answer = json.loads(cli(*arguments, *flags, "--json")[1])
        expected = ssr.pivotal(model.replace(shared=shared), method, draws=500, seed=1)
        assert answer["quantities"]["R"]["estimate"] == pytest.approx(expected.estimates["R"])
        assert answer["requirement"]["lower_bound"] == pytest.approx(expected.lower_bound())
    assert "FAIL" in cli(*arguments, *flags)[1]


def test_the_report_is_given_the_command_that_repeats_the_run(cli, monkeypatch, tmp_path):
    import bayes_ssr.report

    given = []
    monkeypatch.setattr(bayes_ssr.report, "report", lambda *_, **named: given.append(named))
    flags = ["--family", "weibull", "--out-of", "1,2", "--out-of", "2,3", "--method", "exact"]
    first = cli("fit", "carbon_fibre", *flags, "--title", "A b", "--report", tmp_path / "r.html")
    assert given[0]["title"] == "A b"
    assert cli(*shlex.split(given[0]["command"])[1:]) == first


def test_datasets_and_study(cli, tmp_path):
    assert list(json.loads(cli("datasets", "--json")[1])) == ssr.datasets.names()
    assert "Proschan" in cli("datasets")[1]
    (tmp_path / "m.toml").write_text(
        'family = "exponential"\n[[study]]\nsizes = [5, 10]\nmethods = ["mle", "umvue"]\n'
        "parameters = [{ scale_strength = 3, scale_stress = 1 }]\n"
    )
    status, out, _ = cli(
        "study", tmp_path / "m.toml", "--replicates", 20, "--workers", 1, "--out", tmp_path
    )
    assert (status, "coverage" in out) == (0, True)
    assert len((tmp_path / "results.csv").read_text().splitlines()) == 1 + 2 * 2


@pytest.mark.parametrize("method", ["mle", "exact", "assess"])
def test_standard_input_and_no_heavy_imports(method):
    script = (
        "import sys\nfrom bayes_ssr.cli.commands import run\n"
        f"run('fit - --family weibull --method {method} --require 0.5'.split())\n"
        "print({'pymc', 'pytensor', 'matplotlib', 'pandas', 'scipy.stats', 'xarray'} & "
        "set(sys.modules))"
    )
    done = subprocess.run(
        [sys.executable, "-c", script],
        input=(DATA / "carbon_fibre.csv").read_bytes(),
        capture_output=True,
        check=True,
    )
    assert b"PASS" in done.stdout
    assert method == "assess" or b"0.7576" in done.stdout
    assert done.stdout.endswith(b"set()\n")


def test_a_closed_pipe_ends_quietly():
    reader, writer = os.pipe()
    os.close(reader)
    done = subprocess.run([*COMMAND, "datasets"], stdout=writer, stderr=subprocess.PIPE)
    os.close(writer)
    assert (done.returncode, done.stderr) == (141, b"")


def test_ctrl_c_ends_a_parallel_study_quietly_and_keeps_its_cells(tmp_path):
    arguments = [
        "study",
        ROOT / "models" / "multicomponent_burr12.toml",
        "--workers",
        "2",
        "--out",
        tmp_path,
    ]
    with subprocess.Popen(
        [*COMMAND, *arguments],
        stderr=subprocess.PIPE,
        stdout=subprocess.DEVNULL,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
    ) as process:
        while len(list(tmp_path.glob("cells/*.json"))) < 2 and process.poll() is None:
            time.sleep(0.05)
        os.killpg(process.pid, signal.SIGINT)
        err = process.communicate()[1].decode()
    assert (process.returncode, "Traceback" in err) == (130, False), err
    assert all(json.loads(cell.read_text()) for cell in tmp_path.glob("cells/*.json"))


@pytest.mark.cautions("few_specimens")
def test_basis_pools_lots_that_cannot_be_modelled(cli, tmp_path):
    values, path = [412, 431, 409, 444, 426, 415, 437, 422], tmp_path / "lots.csv"
    rows = zip(["A", "A", "A", "B", "B", "B", "", ""], values, strict=True)
    path.write_text("lot,strength\n" + "".join(f"{lot},{value}\n" for lot, value in rows))
    status, _, err = cli("basis", path, "--family", "normal")
    assert (status, "--no-lots" in err) == (2, True)
    answer = json.loads(cli("basis", path, "--family", "normal", "--no-lots", "--json")[1])
    assert answer["value"] == pytest.approx(ssr.design_value(values, "normal").value)
    assert "pooled" in answer["read"][0]
