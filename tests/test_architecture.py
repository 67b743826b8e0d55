import ast
import inspect
import re
import subprocess
import sys

import bayes_ssr as ssr
from tests.helpers import ROOT
from tests.interface import PINNED, interface, public

# A module may import from its own package and from earlier rows only.
LAYERS = [
    "version common",
    "numerics",
    "families samples",
    "priors copulas datasets",
    "quantities",
    "specification",
    "likelihood",
    "grid",
    "model",
    "cautions",
    "results",
    "classical",
    "pymc",
    "sampling",
    "checking io",
    "assessment",
    "studies",
    "plots",
    "report",
    "analysis",
    "widget",
    "cli",
    "__main__",
]
LEVEL = {name: level for level, row in enumerate(LAYERS) for name in row.split()}


def imports(path, for_types=True):
    """Every module that a file imports, inside functions too."""
    tree = ast.parse(path.read_text(encoding="utf-8"))
    if not for_types:
        tree.body = [
            n for n in tree.body if "TYPE_CHECKING" not in ast.dump(getattr(n, "test", ast.Pass()))
        ]
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, f"{path} has a relative import"
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def test_imports_run_downward():
    package = ROOT / "bayes_ssr"
    for path in set(package.rglob("*.py")) - {package / "__init__.py"}:
        own = path.relative_to(package).parts[0].removesuffix(".py")
        for top, other in (name.split(".")[:2] for name in imports(path) if "." in name):
            if top == "bayes_ssr":
                assert other == own or LEVEL[other] < LEVEL[own], f"{path} imports {other}"
        if own != "pymc":
            assert not {"pymc", "pytensor", "nutpie"} & {
                name.split(".")[0] for name in imports(path, for_types=False)
            }, path


def test_no_module_reaches_into_the_private_attributes_of_another():
    named_tuple = {"_replace", "_asdict", "_fields"}
    for path in (ROOT / "bayes_ssr").rglob("*.py"):
        nodes = list(ast.walk(ast.parse(path.read_text(encoding="utf-8"))))
        own = {n.name for n in nodes if isinstance(n, ast.FunctionDef)}
        own |= {n.id for n in nodes if isinstance(n, ast.Name) and isinstance(n.ctx, ast.Store)}
        private = [n for n in nodes if isinstance(n, ast.Attribute) and re.match("_[a-z]", n.attr)]
        own |= {n.attr for n in private if ast.unparse(n.value) in ("self", "cls", "super()")}
        assert not {n.attr for n in private} - own - named_tuple, path


def test_the_frequentist_layer_and_exact_posterior_load_neither_pymc_nor_matplotlib():
    script = (
        "import sys, bayes_ssr as ssr\n"
        "ssr.compare_methods(ssr.read_model('models/progressive_burr12.toml'), resamples=50)\n"
        "assert not {'pymc', 'pytensor', 'matplotlib'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", script], cwd=ROOT, check=True)


def test_the_public_interface_is_pinned():
    """A line may be added to public_api.txt, or gain optional arguments. None may be lost."""
    assert list(interface()) == PINNED.read_text().splitlines()
    assert dir(ssr) == sorted(ssr.__all__)


def test_every_public_function_documents_its_arguments():
    for name, value in public():
        text = inspect.getdoc(value)
        assert text, name
        if inspect.isfunction(value) and not name.startswith("Family."):
            assert all(p in text for p in inspect.signature(value).parameters if p != "self"), name


def test_json_keys_are_pinned(posterior):
    common = {"method", "ci_prob", "interval", "quantities", "parameters", "warnings"}
    figures = {"estimate", "lower", "upper", "lower_bound", "upper_bound"}
    bayes, classical = posterior.to_dict(), ssr.mle(posterior.model).to_dict()
    assert set(bayes) == common | {"reliability_index", "priors", "diagnostics", "seed"}
    assert set(classical) == common | {"loglik", "aic"}
    assert set(bayes["quantities"]["R"]) == figures | {"median", "sd"}
    assert set(classical["quantities"]["R"]) == figures | {"se"}
