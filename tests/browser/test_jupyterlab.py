"""`explore` in a real JupyterLab, on this machine's loopback address."""

import contextlib
import json
import math
import os
import re
import secrets
import subprocess
import sys
import time
from pathlib import Path

import nbformat
import pandas as pd
import pytest
from playwright.sync_api import expect

import bayes_ssr as ssr
from bayes_ssr.common import display
from tests.helpers import ELECTRODE, ROOT

PATIENCE = 60  # seconds, for a busy machine
CELL = f"""\
import bayes_ssr as ssr
data = ssr.datasets.load("electrode_connector")
model = ssr.StressStrength(strength=data.strength, stress=data.stress, family={ELECTRODE!r})
explorer = ssr.explore(model, require=0.9)
explorer"""
STALE = re.compile("ssr-stale")
SETTINGS = {"@jupyterlab/apputils-extension/notification": {"fetchNews": "false"}}


@contextlib.contextmanager
def jupyterlab(tmp_path):
    """The address of a notebook with one empty cell, on a server with no user's settings."""
    kernel = {"kernelspec": {"name": "python3", "display_name": "Python 3", "language": "python"}}
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell()], metadata=kernel)
    nbformat.write(notebook, tmp_path / "explore.ipynb")
    for name, settings in SETTINGS.items():
        path = tmp_path / "config" / "lab" / "user-settings" / f"{name}.jupyterlab-settings"
        path.parent.mkdir(parents=True)
        path.write_text(json.dumps(settings))
    folders = {f"JUPYTER_{k}_DIR": str(tmp_path / k.lower()) for k in ("CONFIG", "DATA", "RUNTIME")}
    search = {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    token = secrets.token_hex(16)
    command = [sys.executable, "-m", "jupyterlab", "--no-browser", "--ip=127.0.0.1"]
    command += ["--LabApp.news_url=None", "--LabApp.extension_manager=readonly"]
    command += ["--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate"]
    command += ["--allow-root"] * (hasattr(os, "geteuid") and os.geteuid() == 0)
    environment = os.environ | folders | search | {"JUPYTER_TOKEN": token, "PYTHONPATH": str(ROOT)}
    with (tmp_path / "log").open("w") as log:
        server = subprocess.Popen(command, cwd=tmp_path, env=environment, stdout=log, stderr=log)
    try:
        deadline = time.monotonic() + PATIENCE
        running = re.compile(r"is running at:.*?127\.0\.0\.1:(\d+)", re.DOTALL)
        while not (found := running.search(said := (tmp_path / "log").read_text())):
            assert server.poll() is None and time.monotonic() < deadline, said
            time.sleep(0.2)
        yield f"http://127.0.0.1:{found[1]}/lab/tree/explore.ipynb?token={token}"
    finally:
        server.terminate()
        server.wait(PATIENCE)


class Notebook:
    """That notebook in a laptop's window, with the file browser open as it is at first."""

    def __init__(self, browser, address):
        expect.set_options(timeout=PATIENCE * 1000)
        self.page = page = browser.new_page(viewport={"width": 1280, "height": 720})
        page.set_default_timeout(PATIENCE * 1000)
        page.goto(address)
        expect(page.get_by_role("button", name=re.compile(r"Python 3.*\| Idle"))).to_be_visible()
        self.runs = 0

    def __getitem__(self, part):
        return self.page.locator(f".ssr-{part}")

    def run(self, source):
        """Replace the cell's code, run it, and wait until it has ended."""
        self.page.locator(".jp-CodeCell .cm-content").first.click()
        self.page.keyboard.press("Control+a")
        self.page.keyboard.insert_text(source)
        self.page.keyboard.press("Control+Enter")
        self.runs += 1
        expect(self.page.locator(".jp-InputPrompt").first).to_have_text(f"[{self.runs}]:")
        self.page.locator(".jp-WindowedPanel-outer").evaluate("panel => panel.scrollTo(0, 0)")

    def type(self, box, text):
        box.fill(text)
        self.page.keyboard.press("Enter")

    def grab(self, handle, pixels):
        """Drag a slider, and keep hold of it."""
        handle.hover()
        box = handle.bounding_box()
        self.page.mouse.down()
        middle = box["x"] + box["width"] / 2, box["y"] + box["height"] / 2
        self.page.mouse.move(middle[0] + pixels, middle[1], steps=4)

    def photograph(self, path):
        """All of the widget down to its code."""
        self.page.set_viewport_size({"width": 1280, "height": 1200})
        self.page.mouse.move(0, 0)
        whole, code = self["explorer"].bounding_box(), self["code"].bounding_box()
        self.page.screenshot(path=path, clip=whole | {"height": code["y"] - whole["y"]})
        self.page.set_viewport_size({"width": 1280, "height": 720})

    def wait_for_checks(self):
        self.page.wait_for_timeout(300)  # for the last move to reach the kernel
        expect(self["checks"]).to_contain_text(re.compile("reverse|assumes"))
        expect(self["checks"]).not_to_have_class(STALE)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("lab")


@pytest.fixture(scope="module")
def notebook(chromium, folder):
    with jupyterlab(folder) as address:
        opened = Notebook(chromium, address)
        opened.run(CELL)
        yield opened
        opened.page.close()


def says(model, name="R", draws=1000):
    bound = ssr.sample(model, "exact", draws=draws, seed=0).lower_bound(name)
    return f"The lower bound is {display.probability(bound)}"


def boxes(prior):
    """The centre, the width and the text."""
    return [prior.locator("input[type=text]").nth(index) for index in range(3)]


def test_dragging_a_slider_gives_the_new_bound(notebook, electrode, folder):
    notebook.run(CELL)
    answer, shape = notebook["answer"], notebook["prior-shape_strength"]
    expect(answer).to_contain_text(
        f"PASS: R >= 0.9 is demonstrated at 95% credibility. {says(electrode)}"
    )
    notebook.wait_for_checks()
    picture, (_, width, text) = notebook["picture"].get_attribute("src"), boxes(shape)
    expect(text).to_have_value("")

    for handle, pixels in ((1, -45), (0, -15)):
        notebook.grab(shape.locator(".noUi-handle").nth(handle), pixels)
        notebook.page.mouse.up()
        notebook.wait_for_checks()
    prior = text.input_value()
    chosen = electrode.replace(priors={"shape_strength": prior})
    assert chosen.priors["shape_strength"].sigma == pytest.approx(float(width.input_value()))
    assert says(chosen) != says(electrode)
    expect(answer).to_contain_text(says(chosen))
    expect(notebook["code"]).to_contain_text(f'priors={{"shape_strength": "{prior}"}}')
    assert notebook["picture"].get_attribute("src") != picture
    notebook.photograph(folder / "explore.png")

    notebook.type(text, "gamma(9, 2)")
    expect(answer).to_contain_text(says(electrode.replace(priors={"shape": "gamma(9, 2)"})))
    notebook.wait_for_checks()
    expect(text).to_have_value("gamma(9, 2)")

    notebook.type(text, "gamma(-1, 2)")
    expect(notebook["message"]).to_contain_text("Prior on shape_strength")
    expect(answer).not_to_contain_text("bound")

    notebook["family-strength"].locator("select").select_option("lognormal")
    expect(answer).to_contain_text(says(electrode.replace(family="lognormal")))
    expect(notebook["prior-sigma_strength"]).to_be_visible()


def test_a_nudge_is_a_nudge_and_a_typed_number_is_honoured_or_refused(notebook, electrode):
    notebook.run(CELL)
    shape = notebook["prior-shape_strength"]
    (centre, width, text), default = boxes(shape), electrode.priors["shape_strength"]
    expect(width).to_have_value(f"{default.sigma:g}")
    notebook.grab(shape.locator(".noUi-handle").first, 2)
    notebook.page.mouse.up()
    expect(text).to_have_value(re.compile(rf"lognormal\(1\.\d+, {default.sigma:g}\)"))

    notebook.type(centre, "5000")
    expect(text).to_have_value(f"lognormal({math.log(5000):.4g}, 3)")
    for _ in range(2):  # The box is put back each time.
        notebook.type(width, "-1")
        expect(shape).to_contain_text("must be above 0, not -1.0. It stays at 3.")
        expect(width).to_have_value("3")
    notebook.type(notebook["require"].locator("input"), "99")
    expect(notebook["explorer"]).to_contain_text("It stays at 0.9.")
    expect(notebook["require"].locator("input")).to_have_value("0.9")
    notebook.wait_for_checks()
    expect(centre).to_have_value("5000")
    handle = shape.locator(".noUi-handle").first
    assert handle.get_attribute("aria-valuenow") == handle.get_attribute("aria-valuemax")
    notebook.type(text, "between(0.001, 0.002)")
    notebook.wait_for_checks()
    expect(text).to_have_value("between(0.001, 0.002)")
    assert handle.get_attribute("aria-valuenow") == handle.get_attribute("aria-valuemin")


def test_a_contradicted_prior_is_on_the_screen_with_the_verdict(notebook):
    notebook.run(CELL)
    notebook.type(boxes(notebook["prior-shape_strength"])[2], "between(60, 80)")
    conflict = notebook["warning"].first
    expect(conflict).to_contain_text(re.compile("contradict.*shape_strength"))
    expect(conflict).to_be_in_viewport(ratio=1)
    expect(notebook["answer"]).to_be_in_viewport(ratio=1)


def test_the_quantity_and_the_draws_have_controls(notebook):
    model = ssr.read_model("multicomponent_burr12")
    notebook.run('ssr.explore("multicomponent_burr12", 0.3, name="R_2_4")')
    expect(notebook["answer"]).to_contain_text(re.compile(f"R_2_4 >= 0.3.*{says(model, 'R_2_4')}"))
    notebook["quantity"].locator("select").select_option("R_1_3")
    expect(notebook["answer"]).to_contain_text(re.compile(f"R_1_3 >= 0.3.*{says(model, 'R_1_3')}"))
    expect(notebook["case"]).to_contain_text("at least 1 of 3")
    notebook["draws"].locator("select").select_option("4 x 5,000")
    expect(notebook["code"]).to_contain_text("draws=5000")
    expect(notebook["answer"]).to_contain_text(says(model, "R_1_3", draws=5000))


HELD = """\
import os, time
from bayes_ssr.widget import answers
def held(*arguments, real=answers.{0}, **options):
    while os.path.exists("hold_{0}"):
        open("held", "w").close()
        time.sleep(0.05)
    return real(*arguments, **options)
answers.{0} = held
ssr.explore(model, 0.9)"""


@contextlib.contextmanager
def holding(notebook, folder, function):
    """A widget in which this function does not return until the block ends."""
    notebook.run(HELD.format(function))
    notebook.wait_for_checks()
    (folder / "held").unlink(missing_ok=True)
    (folder / f"hold_{function}").touch()
    try:
        yield
    finally:
        (folder / f"hold_{function}").unlink()


def test_the_old_verdict_is_dim_during_a_slow_refit(notebook, folder, electrode):
    answer = notebook["answer"]
    with holding(notebook, folder, "sample"):
        notebook["family-strength"].locator("select").select_option("lognormal")
        expect(answer).to_have_css("opacity", "0.3")
        expect(notebook["status"]).to_have_text("Refitting...")
        expect(notebook["prior-sigma_strength"]).to_be_visible()
    expect(answer).to_contain_text(says(electrode.replace(family="lognormal")))
    expect(answer).to_have_css("opacity", "1")


def test_a_slow_check_holds_up_no_control(notebook, folder):
    answer, require = notebook["answer"], notebook["require"].locator("input")
    with holding(notebook, folder, "prior_reversal"):
        notebook.type(require, "0.8")
        deadline = time.monotonic() + PATIENCE
        while not (folder / "held").exists():
            assert time.monotonic() < deadline
            notebook.page.wait_for_timeout(100)
        notebook.type(require, "0.999")
        expect(answer).to_contain_text("FAIL: R >= 0.999")
        expect(answer).to_have_css("opacity", "1")
    expect(notebook["checks"]).to_contain_text("the FAIL")


BORROWED = """\
strength = ssr.Borrowed([502, 489, 511, 497, 520, 506], ssr.Summary(n=40, mean=505, sd=11))
ssr.explore(ssr.StressStrength(strength=strength, stress=455, family="normal"), 0.999)"""


def test_the_verdict_turns_as_the_weight_of_earlier_data_is_dragged_down(notebook):
    notebook.run(BORROWED)
    answer, weight = notebook["answer"], notebook["weight-strength"]
    expect(answer).to_contain_text("PASS")
    expect(notebook["warnings"]).to_contain_text("Without the earlier data it fails")
    expect(notebook["warnings"]).to_be_in_viewport(ratio=1)
    notebook.grab(weight.locator(".noUi-handle"), -300)
    expect(notebook["code"]).to_contain_text("reweighted(0.0)")
    expect(answer).to_contain_text("FAIL")
    notebook.page.mouse.up()
    notebook.type(weight.locator("input"), "2")
    expect(notebook["explorer"]).to_contain_text("must lie from 0 to 1")
    notebook.type(weight.locator("input"), "0.625")
    expect(notebook["code"]).to_contain_text("reweighted(0.625)")


def test_the_code_on_the_screen_runs_after_exploring_an_assessment(notebook):
    notebook.run(
        "result = ssr.assess(strength=data.strength, stress=5, seed=1)\nssr.explore(result)"
    )
    notebook["family-strength"].locator("select").select_option("gamma")
    expect(notebook["case"]).to_contain_text("Strength: gamma")
    notebook.wait_for_checks()
    verdict = notebook["answer"].inner_text()
    notebook.run(notebook["code"].inner_text())
    expect(notebook.page.locator(".jp-OutputArea-output").last).to_contain_text(verdict)


def test_a_workbook_opens_and_its_verdict_stays_in_a_small_window(notebook, folder):
    table = pd.read_csv(ROOT / "notebooks" / "laminate_qualification.csv")
    table.to_excel(folder / "tests.xlsx", index=False)
    notebook.run('ssr.explore("tests.xlsx", 0.999, stress=450, at={"Temperature": 70})')
    expect(notebook["case"]).to_contain_text(re.compile("at Temperature 70.*constant, 450.*MPa"))
    for line in notebook["columns"].all():
        assert line.bounding_box()["height"] < 40, "a row has wrapped"
    overflowing = "parts => parts.filter(part => part.scrollWidth > part.clientWidth + 1).length"
    assert notebook["explorer"].locator(".widget-label, input").evaluate_all(overflowing) == 0

    # Also with the slider near the foot of the window, where the verdict's own place is off it.
    for blank_lines in (0, 22):
        notebook.run("\n" * blank_lines + "ssr.explore(model, 0.9)")
        notebook.grab(notebook["prior-shape_strength"].locator(".noUi-handle").first, 10)
        expect(notebook["code"]).to_contain_text("priors=")
        expect(notebook["answer"]).to_be_in_viewport(ratio=1)
        notebook.page.mouse.up()
