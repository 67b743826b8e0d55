"""The model that the widget starts from, whatever was passed, and Python that makes it again."""

import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from bayes_ssr.common import validate
from bayes_ssr.common.errors import InputError
from bayes_ssr.datasets import Dataset
from bayes_ssr.decisions.assessment.assess import assess
from bayes_ssr.decisions.assessment.explanation import how_fitted
from bayes_ssr.decisions.assessment.result import Assessment
from bayes_ssr.inference.posterior import Posterior
from bayes_ssr.io.model_file import read_model
from bayes_ssr.io.reading.data import read_data
from bayes_ssr.io.reading.options import OPTION_NAMES
from bayes_ssr.io.shipped_models import shipped_model
from bayes_ssr.model import StressStrength
from bayes_ssr.model.specification import ROLES
from bayes_ssr.quantities.distributions import Constant, Known
from bayes_ssr.quantities.registry import KINDS
from bayes_ssr.report import code
from bayes_ssr.samples import Sample, is_registered

type Variables = Mapping[str, object]  # the user's, by name


class Start(NamedTuple):
    """`statements` gives the code that sets ``start``; `note` says where the model came from."""

    model: StressStrength
    statements: Callable[[], list[str]]
    note: str = ""
    doubt: str = ""  # which stands beside every verdict


class Opening(NamedTuple):
    """The arguments of `explore` that decide where it starts."""

    name: str
    ci_prob: float
    seed: int
    stress: object
    reading: dict[str, Any]
    variables: Variables

    def start(self, given: object) -> Start:
        if isinstance(given, str | os.PathLike):
            return self._of_file(os.fspath(given))
        if isinstance(given, Dataset):
            self._refuse(list(self.reading))
            post, note = self._governing(self._assess(given, self.stress))
            return _from_fit(post, lambda: self._written_out(post.model, given, None), note)
        self._refuse_data_options()
        if isinstance(given, Assessment):
            post, note = self._governing(given)
            path = ".governing.model" if post is given.governing else None
            return _from_fit(post, lambda: self._written_out(post.model, given, path), note)
        if isinstance(given, Posterior):
            return _from_fit(given, lambda: self._written_out(given.model, given, ".model"))
        if isinstance(given, StressStrength):
            return Start(given, lambda: self._written_out(given, given, ""))
        raise InputError(
            "explore takes a StressStrength model, a posterior, an assessment, a Dataset or the "
            f"name of a file, not {type(given).__name__}."
        )

    def _refuse_data_options(self) -> None:
        self._refuse([*self.reading, *(["stress"] if self.stress is not None else [])])

    def _refuse(self, arguments: list[str]) -> None:
        if arguments:
            raise InputError(
                f"explore has no use for {arguments[0]}= here: it takes that only with a data "
                "file. Leave it out, or change the model with model.replace(...)."
            )

    def _of_file(self, path: str) -> Start:
        suffix, quoted = Path(path).suffix.lower(), code.literal(path)
        if suffix == ".toml" or shipped_model(path):
            self._refuse_data_options()
            return Start(read_model(path), lambda: [f"start = ssr.read_model({quoted})"])
        if suffix == ".nc":
            from bayes_ssr.inference.saved import load

            self._refuse_data_options()
            return _from_fit(load(path), lambda: [f"start = ssr.load({quoted}).model"])
        return self._of_data_file(path)

    def _of_data_file(self, path: str) -> Start:
        load = self.stress
        for key in self.reading:
            validate.choice("option for reading a file:", key, OPTION_NAMES)
        files = {"source" if load is None else "strength": path}
        if isinstance(load, str | os.PathLike):
            files["stress"], load = os.fspath(load), None
        options = files | self.reading
        data = _read(options)
        if "lots" not in options and any(origin.lots for origin in data.provenance.values()):
            options["lots"] = True  # as an assessment takes them
            data = _read(options)
        post, note = self._governing(self._assess(data, load))

        def statements() -> list[str]:
            arguments = {key: code.literal(given) for key, given in options.items()}
            reading = f"data = {code.call('ssr.read_data', **arguments)}"
            settings = {"ci_prob": repr(self.ci_prob), "seed": str(self.seed)}
            if load is not None:
                settings = {"stress": self._role(post.model, "stress", load)} | settings
            assessment = code.call("ssr.assess", "data", **settings)
            return [reading, f"start = {assessment}.governing.model"]

        return _from_fit(post, statements, f"{data.description}. {note}")

    def _assess(self, data: Dataset, stress: object) -> Assessment:
        return assess(data, stress=stress, ci_prob=self.ci_prob, seed=self.seed)

    def _governing(self, assessment: Assessment) -> tuple[Posterior, str]:
        worst = assessment._worst(self.name, self.ci_prob)
        note = f"It starts from {worst.label}, the least favourable of the plausible families."
        rounded = [caution for caution in assessment.warnings if caution.code == "heaped"]
        notes = filter(None, [note, how_fitted(worst), *rounded])
        return assessment._posterior(self.name, self.ci_prob), " ".join(notes)

    def _written_out(self, model: StressStrength, given: object, path: str | None) -> list[str]:
        """The whole model with its data, so that no variable can stand for another one.

        Only one that is too large, or holds the user's own code, is taken from its variable.
        """
        if path is not None and not _can_be_written(model) and (name := self._name_of(given)):
            return [f"start = {name}{path}"]
        roles = {role: self._role(model, role, getattr(model, role)) for role in ROLES}
        return [f"start = {code.call('ssr.StressStrength', **roles, **code.settings_code(model))}"]

    def _role(self, model: StressStrength, role: str, given: object) -> str:
        return _written(model, role) or self._name_of(given) or f"your_own_{role}"

    def _name_of(self, given: object) -> str | None:
        """A variable that holds this very object now. Jupyter's own, such as _, do not last."""
        names = [name for name, value in list(self.variables.items()) if value is given]
        return next((name for name in names if not name.startswith("_")), None)


def _from_fit(post: Posterior, statements: Callable[[], list[str]], note: str = "") -> Start:
    doubt = (
        "None of the families that were assessed fits these data, so the assessment passes "
        "nothing. A PASS here takes the chosen family on trust."
    )
    return Start(post.model, statements, note, doubt if post._no_family_fits else "")


def _read(options: dict[str, Any]) -> Dataset:
    try:
        return read_data(**options)
    except InputError as error:
        if "source" not in options or not _holds_strengths(options):
            raise
        call = f"ssr.explore({code.literal(options['source'])}, stress=...)"
        raise InputError(
            f"This file gives strengths, but no load could be read from it. Give the load as "
            f"{call}: a constant in the unit of the strengths, a SciPy distribution, values or "
            f"another file. (The reader said: {error})"
        ) from None


def _holds_strengths(options: dict[str, Any]) -> bool:
    try:
        read_data(**options | {"source": None, "strength": options["source"]})
    except InputError:
        return False
    return True


def _written(model: StressStrength, role: str) -> str | None:
    """An expression for the role; None if it holds code of the user's."""
    given, known = getattr(model, role), model._problem.specification.known.get(role)
    if isinstance(known, Known):
        text = code._scipy(known)
        return None if text.startswith("...") else text
    if isinstance(given, Sample):
        return code.literal(given) if is_registered(given) else None
    return code.literal(known.value) if isinstance(known, Constant) else None


def _can_be_written(model: StressStrength) -> bool:
    return (
        all(len(sample) <= code._MOST_ROWS for sample in model._problem.samples.values())
        and all(_written(model, role) for role in ROLES)
        and all(map(code.is_named, model.family.values()))
        and all(type(quantity) in KINDS.values() for quantity in model.quantities)
    )
