import json
import os
import signal
import subprocess
import sys
import time

import pytest

import bayes_ssr as ssr
from tests.helpers import ROOT, reference_model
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
    assert (answer["method"], answer["warnings"], answer["data"]["strength"]["censored"]) == (
        "nuts",
        [],
        4,
    )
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
        }


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("fit absent.csv --family weibull", "Cannot read absent.csv"),
        ("fit bad.csv", "Choose a family"),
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


def test_datasets_and_study(cli, tmp_path):
    assert list(json.loads(cli("datasets", "--json")[1])) == ssr.datasets.names()
    assert "Proschan" in cli("datasets")[1]
    status, out, _ = cli(
        "study",
        ROOT / "models" / "records_unit_burr3.toml",
        "--replicates",
        2,
        "--workers",
        1,
        "--out",
        tmp_path,
    )
    assert (status, "coverage" in out) == (0, True)
    assert len((tmp_path / "results.csv").read_text().splitlines()) == 1 + 16 * 3


@pytest.mark.parametrize("method", ["mle", "exact"])
def test_standard_input_and_no_heavy_imports(method):
    script = (
        "import sys\nfrom bayes_ssr.cli.commands import run\n"
        f"run('fit - --family weibull --method {method}'.split())\n"
        "print({'pymc', 'pytensor', 'matplotlib', 'pandas', 'scipy.stats', 'xarray'} & "
        "set(sys.modules))"
    )
    done = subprocess.run(
        [sys.executable, "-c", script],
        input=(DATA / "carbon_fibre.csv").read_bytes(),
        capture_output=True,
        check=True,
    )
    assert b"0.7576" in done.stdout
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
