import json
import shutil

import arviz as az
import h5py
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import stats

import bayes_ssr as ssr
from bayes_ssr.io.writing import write_csv
from tests.helpers import LOADS, ROOT, SAMPLES, VALUES, Frechet

VERSION_1 = ROOT / "tests" / "fixtures" / "posterior_v1.nc"


@pytest.mark.cautions("far_tail")
@pytest.mark.parametrize(
    "settings",
    [
        *({"strength": sample} for sample in SAMPLES.values()),
        {"stress": stats.lognorm(0.3, scale=0.2), "shift": 0.1, "priors": {"scale": "jeffreys"}},
        {"stress": 1e-200, "fixed": {"shape": 3}},
        {
            "shared": "shape",
            "quantities": [ssr.OutOf(1, 2), ssr.Fuzzy(0.01, "inverse_square", "soft")],
        },
    ],
)
def test_a_saved_posterior_comes_back_whole(tmp_path, settings):
    model = ssr.StressStrength(
        **({"strength": VALUES, "stress": LOADS, "family": "weibull"} | settings)
    )
    post = ssr.sample(model, "exact", draws=50, seed=1)
    post.save(tmp_path / "fit.nc")
    loaded = ssr.load(tmp_path / "fit.nc")
    assert (loaded.model, loaded.model.priors, loaded.to_dict(), repr(loaded)) == (
        model,
        model.priors,
        post.to_dict(),
        repr(post),
    )
    loaded.save(tmp_path / "fit.nc")
    with az.from_netcdf(tmp_path / "fit.nc") as tree:
        for group in post.idata.children:
            xr.testing.assert_equal(tree[group].to_dataset(), post.idata[group].to_dataset())
        assert {"bayes-ssr", "pymc"} <= set(json.loads(tree.attrs["bayes_ssr"])["versions"])


def test_load_reads_the_file_that_is_there_now(tmp_path, electrode):
    """xarray shares its handles by path, and ArviZ leaves one open."""
    first, second = (ssr.sample(electrode, "exact", draws=50, seed=seed) for seed in (1, 2))
    first.save(tmp_path / "fit.nc")
    with az.from_netcdf(tmp_path / "fit.nc") as held:
        held["posterior"]["R"].load()
        second.save(tmp_path / "fit.nc")
        np.testing.assert_array_equal(ssr.load(tmp_path / "fit.nc").draws(), second.draws())


@pytest.mark.parametrize("seed", [2**53 + 1, 2**63 - 1])
def test_a_large_seed_is_kept_exactly(tmp_path, electrode, seed):
    post = ssr.sample(electrode, "exact", draws=50, seed=seed)
    post.save(tmp_path / "fit.nc")
    post.idata.to_netcdf(tmp_path / "plain.nc", engine="h5netcdf")
    loaded = ssr.load(tmp_path / "fit.nc")
    with az.from_netcdf(tmp_path / "plain.nc") as plain:
        assert {loaded.seed, loaded.idata.attrs["seed"], int(plain.attrs["seed"])} == {seed}
    neighbour = ssr.sample(electrode, "exact", draws=50, seed=seed - 1)
    assert neighbour.draws()[0] != post.draws()[0]


def test_a_large_table_is_computed_again_and_not_stored(tmp_path):
    crowd = ssr.Censored([*VALUES, 0.9], [1] * 6 + [0], counts=[1] * 6 + [2000])
    post = ssr.sample(
        ssr.StressStrength(strength=crowd, stress=0.1, family="weibull"), "exact", seed=1
    )
    post.save(tmp_path / "fit.nc")
    assert (tmp_path / "fit.nc").stat().st_size < 2e6
    assert ssr.load(tmp_path / "fit.nc").idata["log_likelihood"]["value"].shape == (4, 1000, 2006)


def test_the_version_1_fixture_opens():
    post = ssr.load(VERSION_1)
    assert (post.method, post.seed, post.draws().size) == ("nuts", 1, 200)
    assert post.model.strength == ssr.datasets.load("electrode_connector").strength
    assert str(post.model.priors["shape_strength"]) == "gamma(4, 1)"
    assert post.model.quantities == (ssr.OutOf(2, 3),)
    at = {name: post.draws(name)[0] for name in post.model.parameters}
    assert post.model.evaluate(at) == pytest.approx(
        {name: post.draws(name)[0] for name in ("R", "Pf", "R_2_3")}
    )
    assert set(post.idata.children) == {
        "posterior",
        "sample_stats",
        "log_likelihood",
        "log_prior",
        "observed_data",
        "constant_data",
        "posterior_predictive",
    }
    with az.from_netcdf(VERSION_1) as stored:
        for group, node in stored.children.items():
            for name in node.data_vars if group in post.idata.children else ():
                expected = node[name]
                if group == "log_prior" and not name.startswith("mu"):  # It is now that of log x.
                    expected = expected + np.log(stored["posterior"][name])
                np.testing.assert_allclose(post.idata[group][name], expected, rtol=1e-12)
    assert post.idata["constant_data"]["value"].sum() == 68 - post.model.strength.n_censored
    assert post.warnings


def test_a_file_keeps_the_default_priors_it_was_made_with(monkeypatch):
    monkeypatch.setattr("bayes_ssr.model.default_priors._LOG_WIDTH", 1.0)
    assert ssr.load(VERSION_1).model.priors["sigma_stress"].sigma == 3


def test_a_user_family_is_supplied_and_never_stored(tmp_path):
    post = ssr.sample(
        ssr.StressStrength(strength=VALUES, stress=0.2, family=Frechet), "exact", draws=50, seed=1
    )
    post.save(tmp_path / "fit.nc")
    with pytest.raises(ssr.InputError, match="families="):
        ssr.load(tmp_path / "fit.nc")
    assert ssr.load(tmp_path / "fit.nc", families=[Frechet]).model == post.model


@pytest.mark.parametrize("error", [KeyboardInterrupt(), OSError(28, "No space left on device")])
def test_a_failed_save_leaves_the_old_file_whole(tmp_path, posterior, monkeypatch, error):
    def fail(tree, path, **_):
        path.write_bytes(b"half")
        raise error

    path = shutil.copy(VERSION_1, tmp_path / "fit.nc")
    monkeypatch.setattr(xr.DataTree, "to_netcdf", fail)
    with pytest.raises((KeyboardInterrupt, ssr.InputError)):
        posterior.save(path)
    assert list(tmp_path.iterdir()) == [path]
    assert path.read_bytes() == VERSION_1.read_bytes()


def test_damaged_foreign_and_newer_files_get_clear_errors(tmp_path, posterior):
    path, content = tmp_path / "fit.nc", VERSION_1.read_bytes()
    draw = np.float64(ssr.load(VERSION_1).draws("mu_stress")[9]).tobytes()
    for damaged in (
        b"",
        content[: len(content) // 2],
        content.replace(draw, bytes(8)),
        content.replace(b"gamma(4, 1)", b"gamma(5, 1)"),
    ):
        path.write_bytes(damaged)
        with pytest.raises(ssr.InputError, match="damaged"):
            ssr.load(path)
    path.write_bytes(content)
    with h5py.File(path, "a") as file:
        file.attrs["format_version"] = 4
    with pytest.raises(ssr.InputError, match="version 4, from a newer"):
        ssr.load(path)
    posterior.idata.to_netcdf(tmp_path / "plain.nc", engine="h5netcdf")
    with pytest.raises(ssr.InputError, match="not written by Posterior.save"):
        ssr.load(tmp_path / "plain.nc")


def test_text_written_to_csv_cannot_become_a_formula(tmp_path):
    write_csv(
        tmp_path / "t.csv", pd.DataFrame({"=name": ["=1+1", " @x", "-y", "plain"], "bias": -0.5})
    )
    assert (tmp_path / "t.csv").read_text().splitlines() == [
        "'=name,bias",
        "'=1+1,-0.5",
        "' @x,-0.5",
        "'-y,-0.5",
        "plain,-0.5",
    ]


def test_version_2_opens_as_it_was_saved():
    post = ssr.load(VERSION_1.with_name("lots_v2.nc"))
    assert (post.lower_bound(), post.mean("mu_strength")) == (0.9572652228867974, 493.3648983871362)
    assert [caution.code for caution in post.warnings] == ["earlier_release"] * 2
    assert post.warnings[0].startswith("R_2_3: each component")


@pytest.mark.cautions("few_failures")
def test_draws_from_a_placed_prior_open_whole_and_ask_for_a_refit(tmp_path):
    post = ssr.load(VERSION_1.with_name("survivors_v2.nc"))
    assert post.lower_bound("R_100") == pytest.approx(0.9337779382946285, rel=1e-15, abs=0)
    post.save(tmp_path / "again.nc")
    for each in (post, ssr.load(tmp_path / "again.nc")):
        assert "Fit the model again" in each.demonstrates(0.99).warnings[-1]
        assert np.isfinite(each.draws("shape_strength")).all()
    assert ssr.sample(post.model, seed=1).lower_bound("R_100") == pytest.approx(0.783, abs=1e-3)
