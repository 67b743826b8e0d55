import hashlib
import re
import shlex
from datetime import date
from html.parser import HTMLParser

import numpy as np
import pytest
from scipy import stats

import bayes_ssr as ssr
from bayes_ssr.inference.requirement import Requirement
from bayes_ssr.report import assumptions, code, page, record
from bayes_ssr.report.subject import Subject
from tests.helpers import LOADS, ROOT, SAMPLES, VALUES, Frechet, reference_model

HOSTILE = '<script>"$x^$"</script>'


class Page(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags, self.text, self.code = [], "", ""
        self.feed(text)

    def handle_starttag(self, tag, attrs):
        self.tags.append((tag, dict(attrs)))

    def handle_data(self, data):
        if self.lasttag != "style":
            self.text += data
        if self.lasttag == "code":
            self.code += data

    def between(self, start, end):
        return self.text.partition(start)[2].partition(end)[0]


def read(path):
    return Page(path.read_text(encoding="utf-8"))


@pytest.fixture
def no_pictures(monkeypatch):
    """Drawing is most of a report's time, and the first test covers it."""
    monkeypatch.setattr(Subject, "picture", lambda self, draw, caption, size=None: caption)
    monkeypatch.setattr(page, "picture", lambda figure, caption: caption)
    for name in ("pair", "trace", "rank"):
        monkeypatch.setattr(ssr.plots, name, lambda *given, **options: None)


def test_the_report_is_self_contained_and_keeps_text_as_text(tmp_path):
    hostile = type("Hostile", (Frechet,), {"name": HOSTILE})
    model = ssr.StressStrength(
        strength=VALUES, stress=LOADS, family={"strength": hostile, "stress": "weibull"}
    )
    post = ssr.sample(model, "exact", draws=100, seed=1)
    post.report(tmp_path / "fit.html", require=0.2, title="</title><img src=x>")
    found = read(tmp_path / "fit.html")
    sources = [attrs["src"] for _, attrs in found.tags if "src" in attrs]
    assert len(sources) >= 7
    assert all(source.startswith("data:image/png") for source in sources)
    assert not {"script", "link", "a"} & {tag for tag, _ in found.tags}
    assert HOSTILE in found.text
    assert found.text.count("</title><img src=x>") >= 2
    parts = ["PASS", f"R is at least {post.lower_bound():.4f}", "equal-tailed", "highest-density"]
    parts += [f"Strength factor{post.strength_factor(0.2):.4g}", "What was analysed", "Plots"]
    parts += ["Diagnostics", "reverse the verdict", "Methods side", "independent, and", "Versions"]
    order = [found.text.index(part) for part in parts]
    assert order == sorted(order)
    assert "Not shown" not in found.text
    for result in (model, post, ssr.mle(model)):
        assert HOSTILE in Page(result._repr_html_()).text


@pytest.mark.usefixtures("no_pictures")
def test_a_report_names_its_source_and_its_command_repeats_it(tmp_path, monkeypatch, cli):
    monkeypatch.chdir(tmp_path)
    rows = "".join(f"A{n},{40 + 30 * value:g}\n" for n, value in enumerate(VALUES))
    (source := tmp_path / "pull <1>.csv").write_text(f"Specimen,Strength (kN)\n{rows}")
    flags = ["--stress", "30", "--require", "0.9", "--title", "Bolt & nut", "--report", "r.html"]
    assert cli("fit", "--strength", source.name, *flags)[0] == 0
    first = read(tmp_path / "r.html")
    for expected in (
        "Bolt & nut",
        date.today().isoformat(),
        source.name,
        hashlib.sha256(source.read_bytes()).hexdigest(),
        "Specimen",
        "value (kN)",
        "63.4",
        f"bayes-ssr {ssr.__version__}",
        f"numpy {np.__version__}",
        "The candidate families",
    ):
        assert expected in first.text
    assert first.text.count("Read ") == 1
    assert all("open" not in attrs for tag, attrs in first.tags if tag == "details")
    (tmp_path / "r.html").unlink()
    assert cli(*shlex.split(first.code)[1:])[0] == 0
    again = read(tmp_path / "r.html")
    assert again.between("The answer", "To repeat") == first.between("The answer", "To repeat")


@pytest.mark.cautions("no_family_fits")
@pytest.mark.usefixtures("no_pictures")
@pytest.mark.cautions("no_family_fits")
def test_evidence_against_the_model_stands_beside_the_verdict(tmp_path):
    strengths = [*stats.norm(520, 8).ppf(np.linspace(0.02, 0.98, 27)), 415, 420, 425]
    model = ssr.StressStrength(strength=strengths, stress=350, family="normal")
    post, result = ssr.sample(model, "exact", seed=1), ssr.assess(model, seed=1)
    post.report(tmp_path / "fit.html", require=0.99)
    assert "does not fit" in read(tmp_path / "fit.html").between("PASS", "Strength factor")
    result.report(tmp_path / "all.html", require=0.99)
    found = read(tmp_path / "all.html")
    assert "No family fits" in found.between("FAIL", "The candidate families")
    assert "reverse the PASS" not in found.text


@pytest.mark.usefixtures("no_pictures")
def test_a_report_of_chains_gives_one_interval_for_the_fit(tmp_path):
    post = ssr.load(ROOT / "tests" / "fixtures" / "posterior_v1.nc")
    post.report(tmp_path / "fit.html")
    found, (lower, upper) = read(tmp_path / "fit.html"), post.interval(ci_kind="eti")
    for row in (found.between("as fitted", "twice as"), found.between("bayes:eti", "mle:")):
        ends = re.search(r"\((.*?), (.*?)\)", row).groups()
        assert [float(end) for end in ends] == pytest.approx([lower, upper], abs=5e-5)
    assert "Monte Carlo error" in found.text


@pytest.mark.cautions("few_failures")
@pytest.mark.usefixtures("no_pictures")
@pytest.mark.cautions("few_failures")
def test_a_test_with_no_failure_is_reported_by_its_bound_alone(tmp_path):
    survivors = ssr.Censored([500], [0], counts=[59])
    model = ssr.StressStrength(strength=survivors, stress=450, family="weibull")
    ssr.sample(model, "exact", seed=1).report(tmp_path / "fit.html", require=0.9)
    found = read(tmp_path / "fit.html")
    top = found.between("PASS", "Means and parameters")
    assert "has no failure" in top and "The mean" not in top
    assert not re.search("twice as wide|The data decide|no finite maximum", found.text)


@pytest.mark.cautions("far_tail")
@pytest.mark.usefixtures("no_pictures")
@pytest.mark.cautions("far_tail")
def test_lots_and_conditions_are_reported_whole(tmp_path):
    heat, lot = np.tile([20, 60, 100], 6), np.repeat(list("abc"), 6)
    values = np.random.default_rng(1).normal(500 - heat + np.repeat([-9, 0, 9], 6), 10)
    strength = ssr.Lots(ssr.Covariates(values, {"heat": heat}, at={"heat": 80}), lot)
    model = ssr.StressStrength(strength=strength, stress=300, family="normal")
    ssr.sample(model, "exact", draws=200, seed=1).report(tmp_path / "fit.html", require=0.9)
    text = read(tmp_path / "fit.html").text
    assert "Not shown" not in text
    assert all(words in text for words in ("lot_share", "answer against heat", "mle:rstar"))


WRAPPED = ssr.Lots(
    ssr.Covariates(ssr.Censored(VALUES, [1, 1, 0, 1, 1, 1]), {'a "b"': [1, 2] * 3}, {'a "b"': 3}),
    ["x", "x", "y", "y", "<z>", "<z>"],
)
KINDS = SAMPLES | {
    "lots and conditions": WRAPPED,
    "sized": ssr.Sized(VALUES, [1, 1, 1, 2, 2, 2], at=9),
    "truncated": ssr.Truncated(VALUES, [None, 0.1, 0.2, 0.2, 0.3, 0.3]),
    "ranked": ssr.Ranked(VALUES, [1, 2, 3] * 2, 3),
}


@pytest.mark.parametrize("kind", list(KINDS))
def test_the_written_code_builds_the_same_model(kind):
    model = ssr.StressStrength(
        strength=KINDS[kind],
        stress=stats.gumbel_r(0.1, scale=0.02),
        family="inverse_weibull",
        priors={"shape": ssr.priors.between(2, 5)},
        quantities=[ssr.OutOf(1, 2), ssr.Repeated(9, "R_year"), ssr.System.series(3)],
    )
    settings = {"strength": "strength", "stress": "stress"} | code.settings_code(model)
    names = {}
    exec("\n".join(code.roles_code(model)), names)
    assert eval(code.call("ssr.StressStrength", **settings), names) == model


@pytest.mark.cautions("misfit", "other_family", "family_ruled_out")
@pytest.mark.usefixtures("no_pictures")
@pytest.mark.parametrize("assessed", [False, True])
def test_the_python_in_a_report_gives_its_bound(assessed, monkeypatch):
    model = ssr.StressStrength(strength=VALUES, stress=0.1, family="weibull", fixed={"shape": 3})
    result = ssr.assess(model, draws=60) if assessed else ssr.sample(model, "exact", draws=60)
    decision = result._decide([Requirement("R", 0.9, 0.95)])
    subject = Subject(result, "R", decision, 0.95, "hdi", None)
    script = Page("".join(record.repeat(subject, None))).code
    monkeypatch.setattr(type(result), "report", lambda *given, **options: None)
    exec(script, names := {})
    assert names["result"].upper_bound() == result.upper_bound()


def test_every_row_and_its_labels_are_listed():
    columns = record.columns_of(WRAPPED, "kN")
    assert list(columns) == ["value (kN)", "failed", 'a "b"', "lot"]
    assert [cells[2] for cells in columns.values()] == ["0.45", "no", "1", "y"]


@pytest.mark.parametrize(
    ("settings", "said", "unsaid"),
    [
        ({"strength": WRAPPED}, ["new lot", "conditions of use", "censored"], ["strength values"]),
        ({"strength": KINDS["sized"]}, ["weakest link"], ["censored"]),
        ({"strength": KINDS["truncated"]}, ["exceeded its entry"], ["lot"]),
        ({"quantities": [ssr.Repeated(365)]}, ["365 independent loads"], ["components"]),
        ({"copula": "gaussian"}, ["pairs"], ["are independent"]),
        ({"family": "weibull3"}, ["threshold's prior"], ["no scale"]),
    ],
)
def test_the_assumptions_are_those_of_the_model(settings, said, unsaid):
    plain = {"strength": VALUES, "stress": LOADS[:6], "family": "weibull"}
    text = " ".join(assumptions.of_model(ssr.StressStrength(**plain | settings)))
    assert all(words in text for words in said)
    assert not any(words in text for words in unsaid)


def test_numbers_are_kept_whole():
    text = page.paragraph("R_2 is 1 - 3.1e-09 in (-1.5e-05, 0.25) & 95%'s")
    kept = re.findall('<span class="number">(.*?)</span>', text)
    assert kept == ["1 - 3.1e-09", "(-1.5e-05", "0.25)", "95%"]
    assert Page(text).text == "R_2 is 1 - 3.1e-09 in (-1.5e-05, 0.25) & 95%'s"


@pytest.mark.cautions("failed_refits", "serial")
def test_every_result_has_an_html_display(posterior):
    model = reference_model("records")
    results = [
        ssr.pivotal(model),
        ssr.test_shared(model, "shape"),
        ssr.mle(model).bootstrap(20),
        posterior.demonstrates(0.9),
        ssr.datasets.load("jet_cooling"),
    ]
    for result in results:
        assert repr(result).split()[0] in Page(result._repr_html_()).text


@pytest.mark.parametrize("analyse", [lambda m, seed: ssr.sample(m, "exact", seed=seed), ssr.assess])
@pytest.mark.cautions("few_failures")
def test_a_proof_test_is_reported_with_no_family_and_no_prior(tmp_path, analyse):
    survivors = ssr.Censored([500], [0], counts=[59])
    model = ssr.StressStrength(strength=survivors, stress=450, family="weibull")
    analyse(model, seed=1).report(tmp_path / "proof.html")
    text = read(tmp_path / "proof.html").text
    assert "R is at least 0.950" in text
    assert "No family is assumed for strength." in text
    assert "The steps are a bound, and no estimate" in text
    assert not re.search(r"\bnan\b|Not shown|_strength ~|default prior|The mean probability", text)


def test_a_caution_from_reading_is_on_the_page_once(tmp_path, no_pictures):
    rows = [f"strength,{value},{'ABC'[i % 3]}" for i, value in enumerate(range(480, 540, 5))]
    rows += [f"stress,{value}," for value in range(440, 500, 10)]
    (tmp_path / "lots.csv").write_text("\n".join(["role,value,lot", *rows]))
    with pytest.warns(ssr.SSRWarning, match="lot") as issued:
        data = ssr.read_data(tmp_path / "lots.csv")
    model = ssr.StressStrength(strength=data.strength, stress=data.stress, family="weibull")
    ssr.sample(model, "exact", draws=100, seed=1).report(tmp_path / "lots.html", require=0.5)
    assert read(tmp_path / "lots.html").text.count(str(issued[0].message)) == 1


@pytest.mark.cautions("other_quantity", "other_family", "family_ruled_out")
def test_the_report_is_about_the_reliability_that_is_required(no_pictures, cli, tmp_path):
    load = float(min(VALUES)) / 2
    settings = {"strength": VALUES, "stress": load, "quantities": [ssr.System.series(200)]}
    result = ssr.assess(**settings, families=["weibull"], draws=100, seed=1)
    target, path = result.lower_bound() - 0.01, tmp_path / "r.html"
    for each in (result, result.governing):
        each.report(path, target, name="R_series")
        found = read(path)
        assert "FAIL: R_series >=" in found.text
        factor = each.strength_factor(target, name="R_series")
        assert f"{factor:.4g} on every strength would just meet the requirement on R_" in found.text
        assert 'name="R_series"' in found.code
    result.report(path, target)
    assert "This PASS is for R alone" in read(path).text
    with pytest.raises(ssr.InputError, match="Valid: R, R_series"):
        result.report(path, name="R_200")

    (tmp_path / "s.csv").write_text("\n".join(["value", *map(str, VALUES)]))
    flags = ["--stress", load, "--system", "series:200", "--families", "weibull", "--draws", 100]
    cli("fit", "--strength", tmp_path / "s.csv", *flags, "--require", target, "--report", path)
    assert "passes: its lower bound is" in read(path).between("FAIL: R_series", "The candidate")
