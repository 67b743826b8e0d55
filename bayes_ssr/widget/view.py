"""What the widget shows of an answer: the verdict, its warnings, the picture and the code."""

import html
from collections.abc import Sequence

import ipywidgets

from bayes_ssr.common.cautions import Caution
from bayes_ssr.decisions.verdict import Verdict

_MOST_CODE = 20_000  # characters that are worth sending to the browser at every move
# The verdict sticks to the edge of the window while any of the widget is in it. For that, no box
# around it may scroll by itself, as Jupyter's outputs do.
_STYLE = """<style>
.ssr-explorer, .jp-Cell :is(.jp-OutputArea, .jp-OutputArea *):has(.ssr-explorer) {
  overflow: visible !important; min-width: 0; }
.ssr-explorer .widget-html, .ssr-explorer .widget-html-content { line-height: 1.35; min-width: 0; }
.ssr-explorer :is(.widget-dropdown, .ssr-require) { margin-right: 14px; }
.ssr-explorer .ssr-columns { display: grid; align-items: center; overflow: visible;
  grid-template-columns: 130px 112px minmax(60px, 2fr) 92px minmax(60px, 2fr) 78px 3fr; }
.ssr-explorer .ssr-columns > * { width: auto; min-width: 0; margin: 1px 2px; }
.ssr-explorer .ssr-columns .slider-container { margin-right: 8px; min-width: 0; }
.ssr-explorer .ssr-columns .widget-label { white-space: normal; overflow-wrap: anywhere;
  line-height: 1.1; height: auto; }
.ssr-explorer .ssr-titles { color: var(--jp-ui-font-color2, grey); text-align: center; }
.ssr-verdict { position: sticky; top: 0; bottom: 0; z-index: 20; overflow: visible;
  background: var(--jp-layout-color0, white); }
.ssr-line { border-left: 4px solid #999999; padding: 1px 8px; margin: 2px 0; }
.ssr-pass { border-color: #009E73; font-weight: bold; }
.ssr-fail { border-color: #D55E00; font-weight: bold; }
.ssr-warning { border-color: #E69F00; }
.ssr-refusal { grid-column: 1 / -1; color: var(--jp-error-color1, #D55E00); }
.ssr-explorer .ssr-stack { display: grid; }
.ssr-stack > * { grid-area: 1 / 1; }
.ssr-room { visibility: hidden; }
.ssr-case { flex: 1 1 0; }
.ssr-status { flex: 0 0 115px; padding-top: 3px; font-style: italic; text-align: right; }
.ssr-stale { opacity: 0.3; }
.ssr-picture.ssr-stale { opacity: 0.6; }
.ssr-code pre { line-height: 1.3; white-space: pre-wrap; word-break: normal; }
</style>"""


def _lines(kind: str, *texts: str) -> str:
    return "".join(
        f'<div class="ssr-line ssr-{kind}">{html.escape(text)}</div>' for text in texts if text
    )


def _part(name: str) -> ipywidgets.HTML:
    return ipywidgets.HTML().add_class(f"ssr-{name}")


class View:
    """The verdict stands right under the controls, and whatever qualifies it right under that."""

    def __init__(
        self, controls: Sequence[ipywidgets.Widget], button: ipywidgets.Button, doubt: str
    ) -> None:
        self._button, self._doubt, self._status = button, doubt, _part("status")
        self._message, self._answer, self._case = _part("message"), _part("answer"), _part("case")
        self._warnings, self._notes = _part("warnings"), _part("notes")
        self._checks, self._code = _part("checks"), _part("code")
        self.image = ipywidgets.Image(layout=ipywidgets.Layout(max_width="min(100%, 1020px)"))
        self.image.add_class("ssr-picture")
        about = ipywidgets.HBox([self._case, self._status])
        verdict = ipywidgets.VBox([self._message, self._answer, about])
        # The room that the last checks took stays free, or the picture would jump at every move.
        self._room = _part("room")
        doubts = ipywidgets.Box([self._warnings, self._room]).add_class("ssr-stack")
        below = self.image, self._notes, self._checks, self._code
        self._dimmed = self._message, self._answer, self._case, self._warnings, *below
        style = ipywidgets.HTML(_STYLE, layout=ipywidgets.Layout(display="none"))
        parts = [style, *controls, verdict.add_class("ssr-verdict"), button, doubts, *below]
        self.widget = ipywidgets.VBox(parts).add_class("ssr-explorer")

    def dim(self, status: str) -> None:
        """Mark all that is shown as the answer to an earlier choice."""
        for part in self._dimmed:
            part.add_class("ssr-stale")
        self.say(status)

    def undim(self) -> None:
        """The picture of an earlier fit stays dim while there is no verdict."""
        for part in self._dimmed:
            if part is not self.image or self._answer.value:
                part.remove_class("ssr-stale")

    def say(self, status: str) -> None:
        self._status.value = html.escape(status)

    def show_message(self, message: str, offers_button: bool) -> None:
        """In place of an answer."""
        self._message.value = _lines("note" if offers_button else "fail", message)
        self._button.layout.display = None if offers_button else "none"
        self.image.layout.display = None if self.image.value else "none"
        for part in (self._answer, self._case, self._warnings, self._notes, self._checks):
            part.value = ""

    def show_answer(self, verdict: Verdict, case: str, notes: Sequence[str], png: bytes) -> None:
        self._message.value = self._checks.value = ""
        self._button.layout.display, self.image.layout.display = "none", None
        self.show_verdict(verdict)
        self._case.value = _lines("note", case)
        self._notes.value = _lines("note", *notes)
        self.image.value = png

    def show_verdict(self, verdict: Verdict) -> None:
        card = verdict._card()
        self._answer.value = _lines("pass" if verdict else "fail", card.title)
        warnings = sorted(verdict.warnings, key=_is_about_data_or_family)
        doubts = [f"Warning: {text}" for text in (self._doubt, *warnings) if text]
        notes = [f"{label}: {text}" for label, text in verdict.notes]
        self._warnings.value = _lines("warning", *doubts) + _lines("note", *notes)

    def show_checked(self, verdict: Verdict) -> None:
        self.show_verdict(verdict)
        self._room.value = self._warnings.value
        self.say("")

    def show_reversal(self, sentence: str) -> None:
        self._checks.value = _lines("note", sentence)

    def show_code(self, code: str) -> None:
        if len(code) > _MOST_CODE:
            code = "It is too long to show here. Print the explorer's attribute `code`."
        self._code.value = f"<pre>{html.escape(code)}</pre>"


def _is_about_data_or_family(caution: Caution) -> bool:
    """A prior that the data contradict comes first, as the sliders just above it set that."""
    return caution.code != "prior_conflict"
