"""The controls for one prior, for the weight of earlier data, and for the requirement."""

import contextlib
import html
import math
from collections.abc import Callable, Iterator
from contextvars import ContextVar

import ipywidgets

from bayes_ssr.common import display, validate
from bayes_ssr.common.errors import InputError
from bayes_ssr.priors import Prior
from bayes_ssr.priors.base import BatchPrior
from bayes_ssr.priors.parsing import resolve
from bayes_ssr.samples import Borrowed
from bayes_ssr.widget.scales import SliderScale, forms_for

_DEFAULT, _TYPED = "default", "as typed"
_ROUNDING = 1e-6  # of a slider's length
_FARTHEST = 1e100  # a prior's numbers hold the square of a width, which must stay a float
# 0.5, 0.8, and then 0.9, 0.95, 0.98, 0.99 and so on.
_LEVELS = [0.5, 0.8] + [round(1 - m / 10**e, 12) for e in range(2, 10) for m in (10, 5, 2)]

_setting = ContextVar("setting_controls", default=False)


def layout(width: str) -> ipywidgets.Layout:
    return ipywidgets.Layout(width=width, flex="0 0 auto")


def row(*children: ipywidgets.Widget) -> ipywidgets.HBox:
    """Side by side, as far as the window allows."""
    return ipywidgets.HBox(children, layout=ipywidgets.Layout(flex_flow="row wrap"))


def _columns(*children: ipywidgets.Widget) -> ipywidgets.Box:
    """One line of the table of priors, which never wraps."""
    return ipywidgets.Box(children).add_class("ssr-columns")


def prior_titles() -> ipywidgets.Box:
    titles = ("", "kind of prior", "centre", "", "width", "", "the prior in use")
    return _columns(*map(ipywidgets.HTML, titles)).add_class("ssr-titles")


def close(widget: ipywidgets.Widget) -> None:
    for child in getattr(widget, "children", ()):
        close(child)
    widget.close()


@contextlib.contextmanager
def _silently() -> Iterator[None]:
    """Set controls without that counting as a move of the user's."""
    token = _setting.set(True)
    try:
        yield
    finally:
        _setting.reset(token)


def _on_move(control: ipywidgets.ValueWidget, react: Callable[[], None]) -> None:
    control.observe(lambda _: None if _setting.get() else react(), "value")


class Menu:
    """A labelled list to pick from, which reports the user's picks only."""

    def __init__(self, label: str, picked: Callable[[str], None]) -> None:
        self.widget = ipywidgets.Dropdown(
            description=label, layout=layout("auto"), style={"description_width": "initial"}
        )
        _on_move(self.widget, lambda: picked(self.widget.value))

    def show(self, options: list[str], value: str) -> None:
        with _silently():
            self.widget.options = options
            self.widget.value = value


class _Refusal:
    """A line under a control that says why a typed number was not taken."""

    def __init__(self) -> None:
        self.widget = ipywidgets.HTML().add_class("ssr-refusal")
        self.say("")

    def say(self, text: str) -> None:
        self.widget.value = html.escape(text)
        self.widget.layout.display = None if text else "none"


class _Number:
    """A slider, and a box for typing any value that `check` allows.

    A slider's own readout would clip what is typed to its range without a word.

    Whenever the browser draws or sets a slider, it sends the value back with a rounding error.
    That must not count as a move, or merely showing the widget would replace the priors.
    """

    def __init__(
        self,
        value: float,
        ends: tuple[float, float],
        logged: bool,
        check: Callable[[float], float],
        refusal: _Refusal,
        moved: Callable[[], None],
    ) -> None:
        self._position: Callable[[float], float] = math.log10 if logged else float
        self._check, self._refusal, self._moved = check, refusal, moved
        self._logged = logged
        self._placed: frozenset[float] = frozenset()
        kind = ipywidgets.FloatLogSlider if logged else ipywidgets.FloatSlider
        self.slider = kind(step=None, readout=False)
        self.box = ipywidgets.Text(continuous_update=False)
        self.value = value
        self.place(value, ends)
        _on_move(self.slider, self._slid)
        _on_move(self.box, self._typed)

    def place(self, value: float, ends: tuple[float, float] | None = None) -> None:
        """Move to a value, and lengthen the slider to hold it if need be."""
        slider, position = self.slider, self._position(value)
        low, high = (slider.min, slider.max) if ends is None else map(self._position, ends)
        former = self._position(self.value)
        low, high = min(low, former, position), max(high, former, position)
        self._placed |= {former, position}
        self.value = value
        with _silently():
            # In three steps, or the browser would clip the new value to the old ends.
            slider.min, slider.max = min(slider.min, low), max(slider.max, high)
            slider.value = value
            slider.min, slider.max = low, high
        self._show_value()

    def _show_value(self) -> None:
        length = self.slider.max - self.slider.min
        step = self.value * length if self._logged else length
        with _silently():
            self.box.value = display.number(self.value, step / 100)

    def _is_at(self, position: float) -> bool:
        distance = abs(self._position(self.slider.value) - position)
        return distance <= _ROUNDING * (self.slider.max - self.slider.min)

    def _slid(self) -> None:
        if self._is_at(self._position(self.value)):
            return
        is_exact = self._position(self.slider.value) in self._placed
        if not is_exact and any(map(self._is_at, self._placed)):  # a late echo of a former place
            self.place(self.value)
            return
        self.value, self._placed = self.slider.value, frozenset()
        self._show_value()
        self._refusal.say("")
        self._moved()

    def _typed(self) -> None:
        try:
            value = self._check(_number_in(self.box.value))
        except InputError as error:
            self._show_value()
            self._refusal.say(f"{error} It stays at {self.box.value}.")
            return
        self.place(value)
        with _silently():
            self.box.value = f"{value:.15g}"
        self._refusal.say("")
        self._moved()


def _number_in(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        raise InputError(f"{text!r} is not a number. Type one such as 0.25 or 1e-3.") from None


def _checker(what: str, positive: bool) -> Callable[[float], float]:
    def check(given: float) -> float:
        value = validate.positive(what, given) if positive else validate.number(what, given)
        if abs(value) > _FARTHEST or (positive and value < 1 / _FARTHEST):
            raise InputError(f"{what} cannot be as extreme as {value:g}.")
        return value

    return check


class RequirementControl:
    """A slider over the usual requirements, and a box for any other."""

    def __init__(self, require: float, changed: Callable[[float], None]) -> None:
        self._changed, self._refusal = changed, _Refusal()
        self.slider = ipywidgets.SelectionSlider(
            options=_LEVELS,
            description="at least",
            readout=False,
            layout=layout("200px"),
            style={"description_width": "initial"},
        )
        self.box = ipywidgets.FloatText(step=None, layout=layout("115px"))
        self.show(require)
        _on_move(self.slider, lambda: self._take(self.slider.value))
        _on_move(self.box, lambda: self._take(self.box.value))
        self.widget = ipywidgets.HBox([self.slider, self.box]).add_class("ssr-require")
        self.refusal = self._refusal.widget

    def show(self, require: float) -> None:
        self._require = require
        self._refusal.say("")
        with _silently():
            self.box.value = require
            self.slider.value = max((level for level in _LEVELS if level <= require), default=0.5)

    def _take(self, given: float) -> None:
        try:
            self.show(validate.probability("The requirement", given))
        except InputError as error:
            self.show(self._require)
            self._refusal.say(f"{error} It stays at {self._require:.15g}.")
            return
        self._changed(given)


class WeightControl:
    """A slider for what an earlier specimen is worth, and a box for typing that."""

    def __init__(self, role: str, sample: Borrowed, changed: Callable[[float], None]) -> None:
        self._changed, refusal = changed, _Refusal()
        self._number = _Number(
            sample.weight,
            (0, 1),
            False,
            lambda w: sample.reweighted(w).weight,
            refusal,
            self._moved,
        )
        self.slider, self.box = self._number.slider, self._number.box
        self.slider.layout, self.box.layout = layout("150px"), layout("70px")
        label = ipywidgets.Label(f"weight of earlier {role}")
        self.widget = ipywidgets.HBox([label, self.slider, self.box])
        self.widget.add_class(f"ssr-weight-{role}")
        self.refusal = refusal.widget

    def show(self, weight: float) -> None:
        self._number.place(weight)

    def _moved(self) -> None:
        self._changed(float(self.box.value))  # as it is shown, without a slider's many digits


class PriorControl:
    """A kind of prior, sliders for its centre and width, and the text that they write.

    The text is what counts, and any prior can be typed there. Empty means the default. The
    sliders stand at the prior in use, and are hidden if they cannot describe it.
    """

    def __init__(
        self, name: str, scale: SliderScale, changed: Callable[[str | None], None]
    ) -> None:
        self._forms, self._changed = forms_for(scale.positive), changed
        self._positive, self._refusal = scale.positive, _Refusal()
        self._slid_kind = next(iter(self._forms))  # the kind that a move of a slider writes
        self.kind = ipywidgets.Dropdown(options=[_DEFAULT, *self._forms, _TYPED])
        centres = _checker(f"The centre for {name}", scale.positive)
        widths = _checker(f"The width for {name}", positive=True)
        self._centre = _Number(
            scale.centre, scale.centres, scale.positive, centres, self._refusal, self._slid
        )
        self._width = _Number(
            3 * scale.spread, scale.widths, True, widths, self._refusal, self._slid
        )
        self.centre, self.centre_box = self._centre.slider, self._centre.box
        self.width, self.width_box = self._width.slider, self._width.box
        self.text = ipywidgets.Text(continuous_update=False)
        _on_move(self.kind, self._write)
        _on_move(self.text, self._typed)
        numbers = self.centre, self.centre_box, self.width, self.width_box
        self.widget = _columns(
            ipywidgets.Label(name), self.kind, *numbers, self.text, self._refusal.widget
        )
        self.widget.add_class(f"ssr-prior-{name}")
        self.text.add_class("ssr-text")

    def rescale(self, scale: SliderScale) -> None:
        """Give the sliders the reach that suits a fit. The prior stays as it is."""
        is_shown = self.centre.layout.visibility != "hidden"
        self._centre.place(self._centre.value if is_shown else scale.centre, scale.centres)
        narrowest, widest = scale.widths
        self._width.place(self._width.value, (narrowest, max(widest, 3 * self._width.value)))

    def show(self, prior: Prior | str | None) -> None:
        """Set every control to this prior, without counting that as a change."""
        text = "" if prior is None else str(prior)
        kind = text.partition("(")[0].strip().lower() or _DEFAULT
        self._refusal.say("")
        with _silently():
            self.text.value = text
            self.kind.value = kind if kind in self.kind.options else _TYPED
        try:
            self._follow(None if prior is None else resolve(prior))
        except InputError:  # The explorer shows the message.
            self._follow(None)

    def show_default(self, prior: BatchPrior | None) -> None:
        """Show the default that is in use. None stands for no prior at all."""
        self.text.placeholder = "none is used" if prior is None else prior.first()._text(".3g")
        self._follow(None if prior is None else prior.first())

    def _follow(self, prior: Prior | None) -> None:
        form = None if prior is None else self._forms.get(prior._name)
        places = () if prior is None or form is None else form.sliders(*prior._numbers)
        for number, value in zip((self._centre, self._width), places, strict=False):
            number.place(value)
        self._slid_kind = prior._name if prior and places else next(iter(self._forms))
        self._show_sliders(len(places))

    def _show_sliders(self, count: int) -> None:
        for index, number in enumerate((self._centre, self._width)):
            for part in (number.slider, number.box):
                part.layout.visibility = None if index < count else "hidden"

    def _slid(self) -> None:
        with _silently():
            self.kind.value = self._slid_kind
        self._write()

    def _write(self) -> None:
        kind = self.kind.value
        text = "" if kind == _DEFAULT else self.text.value
        if form := self._forms.get(kind):
            self._slid_kind = kind
            self._show_sliders(len(form.numbers(1.0, 1.0)))
            text = form.text(kind, self._centre.value, self._width.value, self._positive)
        with _silently():
            self.text.value = text
        self._changed(text or None)

    def _typed(self) -> None:
        prior = self.text.value.strip() or None
        self.show(prior)
        self._changed(prior)
