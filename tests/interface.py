"""The public interface as lines of text. `python -m tests.interface` rewrites public_api.txt."""

import functools
import inspect

import click

import bayes_ssr as ssr
from bayes_ssr.cli.commands import _commands
from tests.helpers import ROOT

MODULES = ("priors", "datasets", "plots", "pymc")
PINNED = ROOT / "tests" / "public_api.txt"
# Results come from functions, so their constructors are not public.
RESULTS = (
    "Assessment",
    "Bootstrap",
    "Dataset",
    "DesignValue",
    "Diagnostics",
    "Fit",
    "PivotalFit",
    "Posterior",
    "Prior",
    "Sample",
    "SharedTest",
    "TestPlan",
    "Verdict",
)


def signature(function):
    parameters = [
        parameter.replace(annotation=inspect.Parameter.empty)
        for parameter in inspect.signature(function).parameters.values()
        if parameter.name != "self"
    ]
    return str(inspect.Signature(parameters))


def _members(owner, kind):
    for name in dir(kind):
        home = next(base for base in kind.__mro__ if name in vars(base))
        inherited = home is not kind and home.__name__ in ssr.__all__
        if name.startswith("_") or inherited or not home.__module__.startswith("bayes_ssr"):
            continue
        member = vars(home)[name]
        if isinstance(member, property | functools.cached_property) and member.__doc__:
            yield f"{owner}.{name}", member
        elif inspect.isfunction(member) or isinstance(member, classmethod):
            yield f"{owner}.{name}{signature(getattr(kind, name))}", getattr(kind, name)


def public():
    """Every public name, with its signature if it has one, and the object."""
    found = [
        (name, getattr(ssr, name)) for name in ssr.__all__ if name not in (*MODULES, "__version__")
    ]
    for module in MODULES:
        found += [
            (f"{module}.{name}", getattr(getattr(ssr, module), name))
            for name in getattr(ssr, module).__all__
        ]
    for name, value in found:
        bare = value.__name__ in RESULTS or (
            inspect.isclass(value) and issubclass(value, Exception)
        )
        yield name + ("" if bare else signature(value)), value
        if inspect.isclass(value):
            yield from _members(name, value)


def interface():
    yield from (name for name, _ in public())
    for name, command in _commands.commands.items():
        yield from (
            f"bayes-ssr {name} {p.opts[0]}" for p in command.params if isinstance(p, click.Option)
        )


if __name__ == "__main__":
    PINNED.write_text("".join(f"{line}\n" for line in interface()))
