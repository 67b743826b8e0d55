"""`explore` in a real JupyterLab, on this machine's loopback address."""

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
import pytest
from playwright.sync_api import expect

import bayes_ssr as ssr
from tests.helpers import ELECTRODE, ROOT

PATIENCE = 60  # seconds, for a busy machine
CELL = f"""\
import bayes_ssr as ssr
data = ssr.datasets.load("electrode_connector")
model = ssr.StressStrength(strength=data.strength, stress=data.stress, family={ELECTRODE!r})
explorer = ssr.explore(model, require=0.9)
explorer"""
SETTINGS = {"@jupyterlab/apputils-extension/notification": {"fetchNews": "false"}}


@pytest.fixture
def lab(tmp_path):
    """The address of a notebook with that cell, on a server that has no settings of the user's."""
    kernel = {"kernelspec": {"name": "python3", "display_name": "Python 3", "language": "python"}}
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(CELL)], metadata=kernel)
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


def test_dragging_a_slider_gives_the_new_bound(chromium, lab, electrode, tmp_path):
    expect.set_options(timeout=PATIENCE * 1000)
    page = chromium.new_page(viewport={"width": 1500, "height": 1300})
    page.set_default_timeout(PATIENCE * 1000)
    page.goto(lab)
    expect(page.get_by_role("button", name=re.compile(r"Python 3.*\| Idle"))).to_be_visible()
    page.locator(".jp-CodeCell .cm-content").first.click()
    page.keyboard.press("Control+Enter")

    def says(model):
        return f"The lower bound is {ssr.sample(model, 'exact', seed=0).lower_bound():.4f}"

    answer, shape = page.locator(".ssr-answer"), page.locator(".ssr-prior-shape_strength")
    expect(answer).to_contain_text(
        f"PASS: R >= 0.9 is demonstrated at 95% credibility. {says(electrode)}"
    )
    checks, text = page.locator(".ssr-checks"), shape.locator("input[type=text]")
    expect(checks).to_contain_text("reverse")
    picture = page.locator(".widget-image").get_attribute("src")

    handle = shape.locator(".noUi-handle").first
    handle.hover()
    box = handle.bounding_box()
    page.mouse.down()
    page.mouse.move(box["x"] - 20, box["y"], steps=5)
    page.mouse.up()
    # The kernel may still be following the drag, so wait until it shows the slider's last value.
    centre, deadline = shape.locator(".widget-readout").first, time.monotonic() + PATIENCE
    while not (
        (found := re.fullmatch(r"lognormal\((.*),.*", prior := text.input_value()))
        and math.exp(float(found[1])) == pytest.approx(float(centre.inner_text()), rel=0.01)
    ):
        assert time.monotonic() < deadline, prior
        page.wait_for_timeout(200)
    chosen = electrode.replace(priors={"shape_strength": prior})
    assert says(chosen) != says(electrode)
    expect(answer).to_contain_text(says(chosen))
    expect(checks).to_contain_text("reverse")
    expect(page.locator(".ssr-code")).to_contain_text(f'priors={{"shape_strength": "{prior}"}}')
    assert page.locator(".widget-image").get_attribute("src") != picture
    page.locator(".jp-OutputArea-output").first.screenshot(path=tmp_path / "explore.png")

    text.fill("gamma(9, 2)")
    page.keyboard.press("Enter")
    expect(answer).to_contain_text(says(electrode.replace(priors={"shape": "gamma(9, 2)"})))
    expect(checks).to_contain_text("reverse")
    expect(text).to_have_value("gamma(9, 2)")

    text.fill("gamma(-1, 2)")
    page.keyboard.press("Enter")
    expect(page.locator(".ssr-message")).to_contain_text("Prior on shape_strength")
    expect(answer).not_to_contain_text("bound")

    page.locator(".ssr-family-strength select").select_option("lognormal")
    expect(answer).to_contain_text(says(electrode.replace(family="lognormal")))
    expect(page.locator(".ssr-prior-sigma_strength")).to_be_visible()
    page.close()
