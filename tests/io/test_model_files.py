import pytest

import bayes_ssr as ssr
from bayes_ssr.io.model_file import read_grids
from bayes_ssr.studies.cells import GRID_DEFAULTS, expand
from tests.helpers import ROOT, reference_model

PAPERS = {
    "step_stress_burr12": "step_stress",
    "progressive_burr12": "progressive",
    "records_unit_burr3": "records",
    "fuzzy_inverse_lomax": "jet_cooling",
    "multicomponent_burr12": "multicomponent",
}
INLINE = 'family = "weibull"\n[data]\nstrength = [3, 4, 6]\nstress = [1, 2, 4]\n'


def model_of(tmp_path, text, encoding="utf-8"):
    (tmp_path / "m.toml").write_text(text, encoding=encoding)
    return ssr.read_model(tmp_path / "m.toml")


@pytest.mark.parametrize("name", list(PAPERS))
def test_each_paper_has_its_model_and_its_grid(name):
    path, case = ROOT / "models" / f"{name}.toml", PAPERS[name]
    assert ssr.read_model(path).replace(quantities=None) == reference_model(case).replace(
        quantities=None
    )
    cells = [
        cell
        for grid in read_grids(path)
        for cell in expand({k: v for k, v in grid.items() if k not in GRID_DEFAULTS}, grid)
    ]
    families = ssr.read_model(path).family
    assert cells
    assert all(cell.scenario.specification.families == families for cell in cells)


def test_every_source_of_data(tmp_path):
    (tmp_path / "s.csv").write_text("value\n3\n4\n6\n")
    model = model_of(
        tmp_path,
        'family = "gamma"\n[data]\nstrength = "s.csv"\nchange_time = 3.5\nstress = {scipy = '
        '"norm", loc = 1}\n',
    )
    assert model.strength == ssr.StepStress([3, 4, 6], 3.5)
    assert model.stress.mean() == 1
    model = model_of(
        tmp_path,
        INLINE.replace("[3, 4, 6]", "{values = [3, 4], removed = [0, 2]}").replace(
            "[1, 2, 4]", "2"
        ),
    )
    assert (model.strength, model.stress) == (ssr.Progressive([3, 4], [0, 2]), 2)
    for encoding in ("utf-8-sig", "utf-16"):
        assert model_of(tmp_path, INLINE, encoding) == model_of(tmp_path, INLINE)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (INLINE.replace("family", "famly"), "m.toml: Unknown key 'famly'. Did you mean 'family'"),
        (INLINE + "shared = 'shape'\n", r"Unknown key in \[data\]: 'shared'"),
        (INLINE + "dataset = 'jet_cooling'\n", "exactly one place"),
        ("format_version = 4\n" + INLINE, "newer"),
        (INLINE.replace("6]", "nan]"), "strength, position 2"),
        (INLINE.replace('"', "“"), "not valid TOML"),
        ("quantities = [{kind = 'out_of', s = 2}]\n" + INLINE, "needs k"),
        ("priors = 3\n" + INLINE, "must be a mapping"),
        ("a = " + "[" * 5000, "not valid TOML"),
        # Nothing in a file is evaluated or imported.
        (INLINE.replace("weibull", "os.system"), "Unknown family"),
        (INLINE + "[priors]\nshape = 'gamma(print(1), 1)'\n", "is not a number"),
        (INLINE + "[priors]\nshape = 'preliz.maxent(1)'\n", "Unknown PreliZ distribution"),
        (INLINE.replace("[1, 2, 4]", "{scipy = 'test'}"), "Unknown SciPy distribution"),
    ],
    ids=lambda value: value[:30] if "\n" not in value else "",
)
def test_bad_files_are_refused(tmp_path, text, message):
    with pytest.raises(ssr.InputError, match=message):
        model_of(tmp_path, text)


FOUR = [0.4, 0.5, 0.6, 0.7]
HEAT = {"heat": [20, 80, 80, 20], "air": ["dry", "dry", "wet", "wet"]}
WRITTEN = {
    "records = 'upper', k = 2": ("", ssr.Records(FOUR, k=2)),
    "ranks = [1, 2, 3, 4], set_size = [4, 4, 5, 5]": (
        "",
        ssr.Ranked(FOUR, [1, 2, 3, 4], [4, 4, 5, 5]),
    ),
    "removed = [1, 0, 0, 2], group_size = 3": ("", ssr.Progressive(FOUR, [1, 0, 0, 2], 3)),
    "lots = [1, 1, 2, 2], unit = 'GPa'": ("", ssr.Lots(FOUR, [1, 1, 2, 2])),
    "entry = [-inf, 0, 0.3, 0.3], conditions = {length = [1, 1, 2, 2]}": (
        "at = {length = 5}",
        ssr.Sized(ssr.Truncated(FOUR, [None, 0, 0.3, 0.3]), [1, 1, 2, 2], at=5),
    ),
    "conditions = {heat = [20, 80, 80, 20], air = ['dry', 'dry', 'wet', 'wet']}": (
        "at = {heat = 50, air = 'wet'}\nforms = {heat = 'arrhenius'}",
        ssr.Covariates(FOUR, HEAT, {"heat": 50, "air": "wet"}, forms={"heat": "arrhenius"}),
    ),
}


@pytest.mark.parametrize("keys", list(WRITTEN), ids=lambda keys: keys.split()[0])
def test_each_kind_of_sample_is_written_saved_and_loaded(tmp_path, keys):
    options, expected = WRITTEN[keys]
    data = f"stress = 0.3\nstrength = {{values = {FOUR}, {keys}}}\n{options}"
    model = model_of(tmp_path, f"family = 'lognormal'\n[data]\n{data}")
    assert model.strength == expected
    post = ssr.sample(model, "exact", draws=20, seed=1)
    post.save(tmp_path / "fit.nc")
    loaded = ssr.load(tmp_path / "fit.nc")
    assert (loaded.model, loaded.model.strength.unit) == (model, model.strength.unit)
    assert loaded.to_dict() == post.to_dict()


def test_forms_of_families_systems_and_copulas(tmp_path):
    model = model_of(
        tmp_path,
        "quantities = [{kind = 'system', paths = [[1, 2], [3]]}, "
        "{kind = 'consecutive', k = 2, n = 5}]\n" + INLINE.replace("weibull", "inverse_weibull"),
    )
    assert model == ssr.StressStrength(
        strength=[3, 4, 6],
        stress=[1, 2, 4],
        family="inverse_weibull",
        quantities=[ssr.System([[1, 2], [3]]), ssr.System.consecutive(2, 5)],
    )
    assert model_of(tmp_path, "copula = 'frank'\n" + INLINE) == model.replace(
        family="weibull", quantities=None, copula="frank"
    )
