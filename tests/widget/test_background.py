"""In Jupyter's event loop, a slow fit or check holds up no control, and no old answer looks new."""

import asyncio
import threading

import pytest

import bayes_ssr as ssr
from bayes_ssr.widget import answers
from tests.helpers import VALUES
from tests.widget.driving import is_dim, shown

MODEL = ssr.StressStrength(strength=VALUES + 0.5, stress=0.5, family="weibull")
PATIENCE = 30  # seconds, which only a failing test waits for


class Held:
    """Stands in for a function, and keeps each call waiting until it is let go."""

    def __init__(self, monkeypatch, name):
        self.function, self.calls = getattr(answers, name), []
        self.entered, self.go = threading.Event(), threading.Event()
        monkeypatch.setattr(answers, name, self)

    def __call__(self, *arguments, **options):
        self.calls.append(arguments)
        self.entered.set()
        assert self.go.wait(PATIENCE)
        return self.function(*arguments, **options)


def move(control, value):
    """As a kernel does it: inside its event loop."""

    async def handle():
        control.value = value

    asyncio.run(handle())


def finish(explorer):
    explorer._answers.latest()
    explorer._answers._checks.submit(lambda: None).result(PATIENCE)


@pytest.fixture
def explorer(monkeypatch):
    monkeypatch.setattr(answers, "_REST", 0)
    made = ssr.explore(MODEL, require=0.7)
    yield made
    finish(made)


def test_the_old_verdict_is_dim_until_the_last_choice_is_fitted(explorer, monkeypatch):
    fits, dim_at_first = Held(monkeypatch, "sample"), []
    explorer._prior_rows.observe(
        lambda _: dim_at_first.append(is_dim(explorer, "answer")), "children"
    )
    move(explorer.families["strength"], "gamma")
    assert fits.entered.wait(PATIENCE)
    assert dim_at_first == [True, True], "building the new controls takes a while too"
    assert all(is_dim(explorer, part) for part in ("answer", "case", "picture", "checks", "code"))
    assert (shown(explorer, "status"), "weibull" in shown(explorer, "case")) == (
        "Refitting...",
        True,
    )
    move(explorer.families["strength"], "lognormal")
    move(explorer.families["strength"], "normal")
    assert list(explorer.priors) == ["mu_strength", "sigma_strength"]

    was_dim, draw = [], explorer._answers._draw
    monkeypatch.setattr(
        explorer._answers,
        "_draw",
        lambda *given: was_dim.append(is_dim(explorer, "answer")) or draw(*given),
    )
    fits.go.set()
    assert explorer.posterior.model == MODEL.replace(family="normal")
    assert [model.family["strength"].name for (model, _) in fits.calls] == ["gamma", "normal"]
    assert was_dim == [True, True]
    assert not is_dim(explorer, "answer") and "Strength: normal" in shown(explorer, "case")


def test_a_slow_check_holds_up_no_control_and_is_not_shown_late(explorer, monkeypatch):
    checks = Held(monkeypatch, "prior_reversal")
    move(explorer.requirement.box, 0.5)
    assert checks.entered.wait(PATIENCE)
    for require in (0.8, 0.9, 0.999):
        move(explorer.requirement.slider, require)
    assert explorer.posterior is not None
    assert shown(explorer, "answer").startswith("FAIL: R >= 0.999")
    assert (is_dim(explorer, "answer"), shown(explorer, "status")) == (False, "Not checked yet...")
    said = []
    monkeypatch.setattr(explorer._view, "show_reversal", said.append)
    checks.go.set()
    finish(explorer)
    assert [call[1] for call in checks.calls] == [0.5, 0.999]
    assert len(said) == 1 and "FAIL" in said[0]
    assert shown(explorer, "status") == ""


def test_an_error_in_the_background_is_shown_in_place_of_the_verdict(monkeypatch):
    explorer = ssr.explore(MODEL, require=0.7)
    monkeypatch.setattr(answers, "sample", lambda *arguments, **options: 1 / 0)
    move(explorer.families["strength"], "gamma")
    with pytest.raises(ZeroDivisionError):
        explorer.verdict  # noqa: B018
    assert "ZeroDivisionError" in shown(explorer, "message") and not shown(explorer, "answer")
