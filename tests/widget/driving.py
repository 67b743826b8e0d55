"""Reading the widget as its user does."""

import html
import io
import re

import numpy as np
from PIL import Image


def within(widget):
    yield widget
    for child in getattr(widget, "children", ()):
        yield from within(child)


def found(explorer, name):
    (widget,) = [w for w in within(explorer.widget) if f"ssr-{name}" in w._dom_classes]
    return widget


def shown(explorer, name):
    return html.unescape(re.sub("<.*?>", "", found(explorer, name).value))


def is_dim(explorer, name):
    return "ssr-stale" in found(explorer, name)._dom_classes


def refusals(explorer):
    lines = [w.value for w in within(explorer.widget) if "ssr-refusal" in w._dom_classes]
    return html.unescape("".join(lines))


def picture(explorer):
    return np.asarray(Image.open(io.BytesIO(found(explorer, "picture").value)))


def assert_code_repeats(explorer, **variables):
    """With no variable but these, the code gives the widget's model, draws and verdict."""
    *statements, last = explorer.code.splitlines()
    exec("\n".join(statements), variables)
    assert variables["chosen"] == explorer.model
    assert np.array_equal(variables["post"].draws(), explorer.posterior.draws())
    verdict, ours = eval(last, variables), explorer.verdict
    assert (verdict.name, verdict.target) == (ours.name, ours.target)
    assert (verdict.lower_bound, verdict.passed) == (ours.lower_bound, ours.passed)
