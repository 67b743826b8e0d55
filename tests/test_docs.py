"""The manual's examples run, and its generated figures are today's."""

import doctest
import importlib
import re
import shlex
import shutil

import numpy as np
import pandas as pd
import pytest

import bayes_ssr as ssr
from bayes_ssr.inference.cautions.coverage import LEAST_COVERAGE, about_coverage
from tests.helpers import ROOT
from tools.generated import read_block
from validation import papers, worlds
from validation.calibration import calibrate
from validation.coverage import WARNED_AS

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
WITH_EXAMPLES = [
    path for path in sorted((ROOT / "bayes_ssr").rglob("*.py")) if ">>> " in path.read_text("utf-8")
]
NUMBER = re.compile(r"-?\d+\.\d+")


def assert_same_text(found, written):
    """But for the last printed digit, which another processor may round the other way."""
    assert NUMBER.sub("#", found).split() == NUMBER.sub("#", written).split()
    for ours, theirs in zip(NUMBER.findall(found), NUMBER.findall(written), strict=True):
        assert abs(float(ours) - float(theirs)) < 1.5 * 10.0 ** -len(theirs.partition(".")[2])


@pytest.mark.cautions(
    "against_count",
    "conditions",
    "en1990",
    "far_tail",
    "few_failures",
    "loose_bound",
    "not_converged",
    "other_family",
    "serial",
)
@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_examples_run_and_links_resolve(page, tmp_path, monkeypatch, capsys, cli):
    """A text block that follows a Python block is its output; a titled block is a file."""
    shutil.copytree(ROOT / "models", tmp_path / "models")
    shutil.copytree(ROOT / "notebooks", tmp_path / "notebooks")
    shutil.copy(ROOT / "bayes_ssr" / "datasets" / "electrode_connector.csv", tmp_path / "tests.csv")
    monkeypatch.chdir(tmp_path)
    text, namespace, printed = page.read_text(encoding="utf-8"), {}, None
    for language, title, code in re.findall(
        r'```(\w+)(?: title="(.*?)")?\n(.*?)```', text, re.DOTALL
    ):
        if title:
            (tmp_path / title).write_text(code)
        elif language == "python":
            exec(code, namespace)
            printed = capsys.readouterr().out
        elif language == "text" and printed:
            assert_same_text(printed, code)
        elif language == "sh":
            for line in code.replace("\\\n", " ").splitlines():
                if line.startswith("bayes-ssr"):
                    status, _, err = cli(*shlex.split(line, comments=True)[1:])
                    assert status == 0, err
        printed = printed if language == "python" else None
    for link in re.findall(r"\]\(([^)#]+)", text):
        assert (page.parent / link).exists(), link


def test_no_generated_block_is_empty():
    for page in PAGES:
        assert "-->\n<!-- end -->" not in page.read_text(encoding="utf-8"), page.name


@pytest.mark.cautions("against_count", "far_tail", "loose_bound")
@pytest.mark.parametrize("path", WITH_EXAMPLES, ids=lambda path: path.stem)
def test_docstring_examples(path, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    name = ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")
    result = doctest.testmod(importlib.import_module(name))
    assert result.attempted
    assert not result.failed


@pytest.mark.cautions("limit")
@pytest.mark.parametrize("paper", [name for name in papers.BLOCKS if name != "multicomponent"])
def test_our_column_beside_each_paper_is_current(paper):
    assert_same_text(papers.BLOCKS[paper](), read_block("papers.md", paper))


def test_the_tables_of_rao_aslam_and_kundu_reproduce():
    compared = papers.multicomponent_study()
    assert_same_text(papers.multicomponent(compared), read_block("papers.md", "multicomponent"))
    for (metric, _), (printed, ours, error) in compared.items():
        if metric != "coverage":
            assert (np.abs(ours - printed) < 4.5 * np.sqrt(2) * error).all(), metric


def test_the_complete_rows_of_abd_elfattah_and_abu_moussa_reproduce():
    found = papers.progressive_study()
    for (power, n), (mean, mse) in papers.PROGRESSIVE_PRINTED.items():
        row = found.loc[power, n, "progressive(scheme=I)"]
        assert abs(row["mean"] - mean) < 4.5 * np.sqrt(2) * row["bias_mcse"]
        assert abs(row["mse"] - mse) < 4.5 * np.sqrt(2) * row["mse_mcse"]


@pytest.mark.parametrize(
    "path", sorted((ROOT / "models").glob("*.toml")), ids=lambda path: path.stem
)
def test_each_papers_posterior_is_calibrated(path):
    used, p_values = calibrate(ssr.read_model(path), "exact", 300, seed=1)
    assert used > 200
    assert min(p_values.values()) > 1e-4


def test_every_published_shortfall_is_warned_of():
    cells = pd.read_csv(ROOT / "docs" / "coverage.csv")
    assert len(cells) == 19 * 7 * 3 * 3 * 3
    low = cells[(cells["coverage"] < LEAST_COVERAGE)]
    for cell in low.drop_duplicates(["family", "sharing", "design", "n", "method"]).itertuples():
        grid = worlds.grid(cell.family, cell.sharing == "shared", 1, reliabilities=[0.5])
        settings = {
            "family": cell.family,
            "shared": grid["shared"],
            "n": cell.n,
            "design": worlds.DESIGNS[cell.design],
        }
        # A small censored test may happen to lose no unit, and is then a complete one.
        models = (
            ssr.simulate(parameters=grid["parameters"][0], seed=seed, **settings)
            for seed in range(20)
        )
        model = next(m for m in models if cell.design != "censored" or m.strength.n_censored)
        assert about_coverage(model, WARNED_AS[cell.method]), cell
