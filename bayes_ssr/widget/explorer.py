"""The widget: its controls, and the question that they ask."""

import base64
import contextlib
from collections.abc import Iterator, Mapping
from functools import partial
from typing import Any

import ipywidgets

from bayes_ssr import families
from bayes_ssr.common import validate
from bayes_ssr.common.cautions import collected
from bayes_ssr.common.errors import InputError, SSRError
from bayes_ssr.decisions.verdict import Verdict
from bayes_ssr.families import Family
from bayes_ssr.inference.posterior import Posterior
from bayes_ssr.inference.posteriors import guard
from bayes_ssr.inference.requirement import Requirement
from bayes_ssr.inference.sampling import Chains, quickest_method
from bayes_ssr.model import StressStrength
from bayes_ssr.model.parameters import Parameter
from bayes_ssr.plots.fitted import used_priors
from bayes_ssr.priors import Prior
from bayes_ssr.priors.parsing import resolve
from bayes_ssr.widget.answers import Answers, Question, bound_words, in_jupyter
from bayes_ssr.widget.choices import Choices
from bayes_ssr.widget.controls import (
    Menu,
    PriorControl,
    RequirementControl,
    WeightControl,
    close,
    prior_titles,
    row,
)
from bayes_ssr.widget.scales import SliderScale, slider_scale
from bayes_ssr.widget.start import Start
from bayes_ssr.widget.view import View

_DRAWS = (1000, 5000, 25_000, 100_000)  # in each chain; the first is what `sample` takes anyway


class Explorer:
    """The widget that `explore` makes.

    Attributes
    ----------
    model : StressStrength
        The model that the controls describe; while they are invalid, the last one that was not.
    name : str
        The reliability that is required.
    require : float
    draws : int
        In each of four chains.
    widget : ipywidgets.VBox
        The whole display, to place in a layout of your own.
    """

    def __init__(self, start: Start, requirement: Requirement, draws: int, seed: int) -> None:
        self.model, self._start, self._seed = start.model, start, seed
        self.name, self.require, self._ci_prob = requirement
        self.draws, self._chosen = _DRAWS[0], "start"
        self._choices = Choices(start.model)
        self._structure: StressStrength | None = None
        self._needs_scales = False

        self._menus = {role: Menu(role, partial(self._pick, role)) for role in start.model.family}
        self._menus["name"] = Menu("require", lambda name: self._move_question(name=name))
        self._menus["draws"] = Menu(
            "draws", lambda text: self._move_question(draws=_draws_in(text))
        )
        self.families = {role: self._menus[role].widget for role in start.model.family}
        self.quantity, self.sampling = self._menus["name"].widget, self._menus["draws"].widget
        for role, menu in self.families.items():
            menu.add_class(f"ssr-family-{role}")
        self.requirement = RequirementControl(
            self.require, lambda r: self._move_question(require=r)
        )
        self.weights = {
            role: WeightControl(role, sample, partial(self._move_weight, role))
            for role, sample in self._choices.borrowed.items()
        }
        self.priors: dict[str, PriorControl] = {}
        self._prior_rows = ipywidgets.VBox()
        self.button = ipywidgets.Button(description="Fit by NUTS", button_style="primary")
        self.button.on_click(lambda _: self._press())

        asked = self.quantity.add_class("ssr-quantity"), self.requirement.widget
        controls = [
            row(*asked, self.sampling.add_class("ssr-draws")),
            self.requirement.refusal,
            row(*self.families.values(), *(each.widget for each in self.weights.values())),
            *(each.refusal for each in self.weights.values()),
            prior_titles(),
            self._prior_rows,
        ]
        self._view = View(controls, self.button, start.doubt)
        self._answers = Answers(start.model, seed, self._view, self._rescale)
        self.widget = self._view.widget
        self._set_question(None, self.name, draws)
        self.choose(family=start.model.family)

    @property
    def posterior(self) -> Posterior | None:
        """That of `model`, once any refit has ended. None while `message` says why not."""
        return self._answers.latest().posterior

    @property
    def message(self) -> str:
        """What is wrong with the present choice, or that it waits for the button; or empty."""
        return self._answers.latest().message

    @property
    def verdict(self) -> Verdict | None:
        """The verdict of `posterior` on the requirement, with its checks."""
        if (post := self.posterior) is None:
            return None
        with collected():  # The verdict keeps them.
            return post.demonstrates(self.require, self._ci_prob, self.name)

    @property
    def code(self) -> str:
        """Python that makes the chosen model, its draws and its verdict without the widget."""
        post = self.posterior
        return self._answers.question.code(post.method if post else quickest_method(self.model))

    def choose(
        self,
        *,
        family: str | Family | Mapping[str, str | Family] | None = None,
        priors: Mapping[str, str | Prior | None] | None = None,
        require: float | None = None,
        name: str | None = None,
        draws: int | None = None,
        weight: float | Mapping[str, float] | None = None,
    ) -> None:
        """Move the controls from code, and wait for the refit.

        Parameters
        ----------
        family : str, Family or mapping, optional
            One for both roles, or by role.
        priors : mapping, optional
            As for `StressStrength`; None is the default prior. The others stay as they are.
        require : float, optional
        name : str, optional
            The reliability that is required.
        draws : int, optional
            In each of four chains.
        weight : float or mapping, optional
            That of the earlier data in a `Borrowed` sample; one for both roles, or by role.
        """
        if weight is not None and not self.weights:
            raise InputError("There are no earlier data to weight. Start from a Borrowed sample.")
        with self._changing(wait=True):
            self._set_question(require, name, draws)
            for role, given in _by_role(family, self.families).items():
                self._set_family(role, given)
            for role, given in _by_role(weight, self.weights).items():
                self._set_weight(role, given)
                self.weights[role].show(given)
            if priors is not None:
                self._set_priors(priors)

    def refit(self) -> None:
        """Sample the chosen model by NUTS, as the button does, and wait for it."""
        self._press()
        self._answers.latest()

    def check(self) -> None:
        """Show the evidence against the model, and how far the prior is from reversing the verdict.

        These cost more than a redraw, so in Jupyter they run in the background once the controls
        have rested.
        """
        self._answers.check()

    def _repr_mimebundle_(self, **options: object) -> dict[str, object]:
        """The live widget, and its picture for a reader who has no kernel."""
        bundle = dict(self.widget._repr_mimebundle_(**options) or {})
        bundle["text/plain"] = repr(self)
        if png := self._view.image.value:
            bundle["image/png"] = base64.b64encode(png).decode()
        return bundle

    def __repr__(self) -> str:
        post = self.posterior
        answer = self.message if post is None else bound_words(post, self._requirement)
        return f"<Explorer: its controls need Jupyter>\n{answer}"

    @property
    def _requirement(self) -> Requirement:
        return Requirement(self.name, self.require, self._ci_prob)

    @contextlib.contextmanager
    def _changing(self, method: str = "exact", wait: bool = False) -> Iterator[None]:
        """Dim the answer before anything changes, and then ask for the one to the new choice.

        In Jupyter a control does not wait for it.
        """
        with self._answers.lock, collected():
            self._answers.withdraw(method)
            try:
                yield
            finally:  # The answer must match the controls, even if only some have moved.
                self._ask(method)
        if wait or not in_jupyter():
            self._answers.latest()

    def _press(self) -> None:
        with self._changing("nuts"):
            pass  # The choice stays as it is.

    def _move_question(
        self, require: float | None = None, name: str | None = None, draws: int | None = None
    ) -> None:
        with self._changing():
            self._set_question(require, name, draws)

    def _pick(self, role: str, name: str) -> None:
        with self._changing():
            self._set_family(role, self._choices.offered(role)[name])

    def _move_prior(self, parameter: Parameter, prior: str | None) -> None:
        with self._changing():
            self._choices.set_prior(parameter, prior)

    def _move_weight(self, role: str, weight: float) -> None:
        with self._changing():
            self._set_weight(role, weight)

    def _set_weight(self, role: str, weight: float) -> None:
        self._choices.set_weight(role, weight)
        self._structure = None

    def _set_question(self, require: float | None, name: str | None, draws: int | None) -> None:
        if require is not None:
            self.require = validate.probability("require", require)
            self.requirement.show(self.require)
        if name is not None:
            names = list(self.model._problem.specification.quantities)
            self.name = validate.choice("reliability", name, names)
            self._menus["name"].show(names, name)
        if draws is not None:
            self.draws = Chains.checked("exact", draws).draws
            offered = [_draws_text(count) for count in sorted({*_DRAWS, self.draws})]
            self._menus["draws"].show(offered, _draws_text(self.draws))

    def _set_family(self, role: str, given: str | Family) -> None:
        family = families.resolve(given).as_given
        self._choices.family[role], self._structure = family, None
        self._menus[role].show(list(self._choices.offered(role)), family.name)
        self._show_priors({})

    def _set_priors(self, priors: Mapping[str, str | Prior | None]) -> None:
        specification = self._built()._problem.specification
        for name, given in specification.address("priors", priors, "{}").items():
            prior = given if given is None or isinstance(given, str) else resolve(given)
            self._choices.set_prior(specification.declared[name], prior)
            if name in self.priors:
                self.priors[name].show(prior)

    def _built(self) -> StressStrength:
        """The model of the chosen families, which has a control for each of its priors."""
        if self._structure is None:
            self._structure = self._choices.structure()
        if tuple(self.priors) != self._structure.parameters:
            self._show_priors(self._prior_controls(self._structure))
        return self._structure

    def _ask(self, method: str) -> None:
        """Build the model that the controls describe, and hand it on to be fitted."""
        choices, notes = self._choices, [self._start.note]
        try:
            model = choices.model(self._built())
            refusal = guard(model._problem)[0]
        except SSRError as error:
            refusal = error
        if refusal is None:
            self.model, self._chosen = model, choices.replacement(model)
            self._show_defaults(model)
            notes = [choices.set_aside(model), choices.other_rule(self._built(), model), *notes]
        settings = self._requirement, self.draws
        code = partial(self._code, self._chosen, *settings)
        self._answers.ask(Question(self.model, *settings, method, str(refusal or ""), notes, code))

    def _code(self, chosen: str, requirement: Requirement, draws: int, method: str) -> str:
        name, target, ci_prob = requirement
        sizes = "" if draws == _DRAWS[0] else f" draws={draws},"
        quantity = "" if name == "R" else f', name="{name}"'
        lines = [
            *self._start.statements(),
            f"chosen = {chosen}",
            f'post = ssr.sample(chosen, "{method}",{sizes} seed={self._seed})',
            f"post.demonstrates({target!r}, {ci_prob!r}{quantity})",
        ]
        imports = ["import bayes_ssr as ssr"]
        if any("=stats." in line for line in lines):
            imports.append("from scipy import stats")
        return "\n".join([*imports, *lines])

    def _scale(
        self, model: StressStrength, parameter: Parameter, post: Posterior | None
    ) -> SliderScale:
        is_chosen = self._choices.prior(parameter) is not None
        return slider_scale(model._problem, parameter, post, is_chosen)

    def _prior_controls(self, structure: StressStrength) -> dict[str, PriorControl]:
        controls = {}
        for name, parameter in structure._problem.specification.parameters.items():
            scale = self._scale(structure, parameter, None)
            controls[name] = PriorControl(name, scale, partial(self._move_prior, parameter))
            controls[name].show(self._choices.prior(parameter))
        return controls

    def _show_priors(self, controls: dict[str, PriorControl]) -> None:
        old, self.priors, self._needs_scales = self.priors, controls, True
        self._prior_rows.children = [control.widget for control in controls.values()]
        for control in old.values():
            close(control.widget)

    def _rescale(self, post: Posterior) -> None:
        """The first fit of a family shows how far its sliders should reach."""
        if self._needs_scales and self.priors:
            self._needs_scales = False
            for name, parameter in post.model._problem.specification.parameters.items():
                self.priors[name].rescale(self._scale(post.model, parameter, post))

    def _show_defaults(self, model: StressStrength) -> None:
        """A default may depend on the other priors."""
        used = used_priors(model._problem)
        for name, control in self.priors.items():
            if name not in model._problem.chosen_priors:
                control.show_default(used.get(name))


def _by_role(given: object, roles: Mapping[str, object]) -> dict[str, Any]:
    every = given if isinstance(given, Mapping) else dict.fromkeys(roles, given)
    return {
        validate.choice("role", role, roles): value
        for role, value in every.items()
        if value is not None
    }


def _draws_text(draws: int) -> str:
    return f"4 x {draws:,}"


def _draws_in(text: str) -> int:
    return int(text.removeprefix("4 x ").replace(",", ""))
