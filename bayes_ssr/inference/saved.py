"""A posterior in one netCDF file. docs/formats.md describes the format."""

import dataclasses
import hashlib
import json
import os
from collections.abc import Hashable, Iterable, Mapping
from importlib import metadata
from pathlib import Path
from typing import TypedDict, cast

import numpy as np
import xarray as xr

from bayes_ssr.common.cautions import Caution, as_json
from bayes_ssr.common.display import Json
from bayes_ssr.common.errors import InputError, SSRError
from bayes_ssr.common.numerics.arrays import Array
from bayes_ssr.families import Family
from bayes_ssr.inference import datatree
from bayes_ssr.inference.diagnostics import Diagnostics
from bayes_ssr.inference.draws import Draws
from bayes_ssr.inference.posterior import Posterior
from bayes_ssr.io import serial
from bayes_ssr.io.writing import replacing
from bayes_ssr.model import StressStrength
from bayes_ssr.model.problem import Problem
from bayes_ssr.priors.base import BatchPrior
from bayes_ssr.priors.parsing import for_range, resolve
from bayes_ssr.version import __version__

FORMAT_VERSION = 3
_LIBRARIES = ("numpy", "scipy", "pymc", "pytensor", "nutpie", "arviz")
_LOGS = ("log_quantities", "log_complements")
_OWN_GROUPS = (*_LOGS, "strength_data", "stress_data", "listed_draws")
# The groups that the answer comes from. A user's own PyMC draws may hold anything, text included.
_CHECKED = {True: ("posterior", "sample_stats", *_OWN_GROUPS), False: _OWN_GROUPS}
_MISLEADING_IN_VERSION_1 = ("log_likelihood", "observed_data")
_MOST_DERIVED = 5_000_000  # entries in a table that `load` can compute again

type _Groups = dict[str, xr.Dataset]


class _Diagnostics(TypedDict):
    converged: bool
    max_rhat: float | None
    min_ess: float


class _Record(TypedDict):
    """What `load` takes from the JSON. It has `names` with no model, and else the two before."""

    model: serial.Settings | None
    samples: dict[str, Json]
    default_priors: dict[str, str]
    names: dict[str, list[str]]
    method: str
    seed: int | None
    diagnostics: _Diagnostics
    cautions: list[dict[str, str]]
    even: bool
    versions: dict[str, str]


def _digest(record: str, groups: _Groups, with_model: bool) -> str:
    digest = hashlib.sha256(record.encode())
    for group in _CHECKED[with_model]:
        for name in sorted(groups[group].data_vars) if group in groups else ():
            values = np.nan_to_num(np.asarray(groups[group][name], dtype="<f8"))
            digest.update(f"{group}/{name}{values.shape}".encode() + values.tobytes())
    return digest.hexdigest()


def save(post: Posterior, path: str | os.PathLike[str]) -> None:
    draws, groups = post._draws, _groups_of(post.idata)
    groups = {name: _storable(group) for name, group in groups.items() if name not in _OWN_GROUPS}
    for side, group in enumerate(_LOGS):
        groups[group] = datatree.by_draw({name: logs[side] for name, logs in draws.logs.items()})
    described = _add_model(post, groups) if post._has_model else _add_listed(draws, groups)
    versions = {"bayes-ssr": __version__} | {name: metadata.version(name) for name in _LIBRARIES}
    record = json.dumps(
        described
        | {
            "method": post.method,
            "seed": post.seed,
            "diagnostics": dataclasses.asdict(post.diagnostics),
            **as_json(post.warnings),
            "even": draws.even,
            "versions": versions,
        }
    )
    attrs = {
        "format_version": FORMAT_VERSION,
        "bayes_ssr": record,
        "sha256": _digest(record, groups, post._has_model),
    }
    checksums = {
        f"/{name}": {
            variable: {"fletcher32": True}
            for variable, v in group.data_vars.items()
            if v.ndim and v.size and v.dtype.kind == "f"
        }
        for name, group in groups.items()
    }
    with replacing(path) as scratch:
        datatree.assemble(groups, attrs).to_netcdf(scratch, engine="h5netcdf", encoding=checksums)


def _add_model(post: Posterior, groups: _Groups) -> Json:
    """Add the data to the groups, and describe the model."""
    problem, draws = post.model._problem, post._draws
    # Whatever a user has done to idata, the stored draws are the ones the answer came from.
    groups["posterior"] = datatree.by_draw({name: draws[name] for name in draws.names})
    groups.pop("sample_stats", None)
    if draws.statistics:
        groups["sample_stats"] = datatree.by_draw(draws.statistics)
    for name in ("log_likelihood", "posterior_predictive"):
        if name in groups and any(v.size > _MOST_DERIVED for v in groups[name].values()):
            del groups[name]
    samples = {}
    for role in problem.samples:
        samples[role], columns = serial.describe_sample(problem.arguments[role])
        groups[f"{role}_data"] = xr.Dataset({key: ("row", v) for key, v in columns.items()})
    return {
        "model": serial.describe_settings(problem.specification, problem.chosen_priors),
        "samples": samples,
        "default_priors": {
            n: str(p.first()) for n, p in problem.priors_in_use.items() if p.is_default
        },
    }


def _add_listed(draws: Draws, groups: _Groups) -> Json:
    """For a user's own PyMC model. Its elements go by number, as netCDF refuses some names."""
    listed = {f"parameter_{j}": values for j, values in enumerate(draws.parameters.values())}
    if listed := listed | dict(draws.statistics):
        groups["listed_draws"] = datatree.by_draw(listed)
    names = {
        "parameters": draws.parameters,
        "quantities": draws.logs,
        "statistics": draws.statistics,
    }
    return {"model": None, "names": {kind: list(found) for kind, found in names.items()}}


def _groups_of(tree: xr.DataTree) -> _Groups:
    return {node.path.lstrip("/"): node.to_dataset() for node in tree.subtree if node is not tree}


def _storable(group: xr.Dataset) -> xr.Dataset:
    """With whatever netCDF has no type for as text: samplers leave many such things."""
    stacked = [
        dim for dim, index in group.indexes.items() if index.nlevels > 1 and dim in group.dims
    ]
    group = group.reset_index(stacked).drop_encoding()
    for name, variable in list(group.variables.items()):
        if variable.dtype.kind == "O" or not isinstance(variable.dtype, np.dtype):
            texts = np.reshape([str(entry) for entry in variable.to_numpy().flat], variable.shape)
            group[name] = variable.dims, texts.astype(str), variable.attrs
    for holder in (group, *group.variables.values()):
        holder.attrs = {str(key): _attribute(value) for key, value in holder.attrs.items()}
    return group


def _attribute(value: object) -> object:
    words = isinstance(value, list | tuple) and value and all(isinstance(v, str) for v in value)
    numbers = isinstance(value, np.ndarray | np.number | int | float) and (
        np.asarray(value).dtype.kind in "iuf" and np.ndim(value) <= 1
    )
    return value if isinstance(value, str) or words or numbers else json.dumps(value, default=str)


def load(
    path: str | os.PathLike[str], *, families: Iterable[Family | type[Family]] = ()
) -> Posterior:
    """Open a posterior written by `Posterior.save`, in this or any earlier release.

    Parameters
    ----------
    path : path-like
    families : list of Family, optional
        The user-defined families that the model uses; a file never holds code.

    Returns
    -------
    Posterior
    """
    if not isinstance(path, str | os.PathLike) or not Path(path).expanduser().is_file():
        raise InputError(f"There is no file {path}. Check the path.")
    damaged = f"{path} is damaged or incomplete. Restore it from a copy, or fit again."
    try:
        # Given the path, xarray would reuse any handle that is open on an older file of that name.
        with (
            Path(path).expanduser().open("rb") as file,
            xr.open_datatree(file, engine="h5netcdf") as opened,
        ):
            tree = opened.load()
    except PermissionError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from error
    except Exception as error:  # HDF5 reports damage through many kinds of exception.
        raise InputError(f"{damaged} (It is not readable as netCDF.)") from error
    version = tree.attrs.get("format_version")
    if isinstance(version, int | np.integer) and version > FORMAT_VERSION:
        raise InputError(
            f"{path} has format version {version}, from a newer bayes-ssr; this one reads up to "
            f"{FORMAT_VERSION}. Upgrade, or open the draws alone with arviz.from_netcdf."
        )
    if version is None or "bayes_ssr" not in tree.attrs:
        raise InputError(
            f"{path} was not written by Posterior.save. Open it with arviz.from_netcdf, and pass "
            "that to from_pymc if it holds R."
        )
    groups = {name: group.drop_encoding() for name, group in _groups_of(tree).items()}
    try:
        record = json.loads(text := str(tree.attrs["bayes_ssr"]))
        if _digest(text, groups, record["model"] is not None) != tree.attrs.get("sha256"):
            raise InputError(f"{damaged} (Its content does not match its checksum.)")
        if version == 1:
            groups = {n: g for n, g in groups.items() if n not in _MISLEADING_IN_VERSION_1}
        if version < 3:
            return _from_before_version_3(record, groups, families)
        return _rebuild(record, groups, families)
    except SSRError:
        raise
    except (LookupError, TypeError, ValueError) as error:
        raise InputError(damaged) from error


def _from_before_version_3(record: Json, groups: _Groups, families: Iterable[object]) -> Posterior:
    """Their warnings had no codes, and their draws for few failures came from placed priors."""
    warnings = cast("list[str]", record["warnings"])
    cautions = [{"code": "earlier_release", "text": text} for text in warnings]
    post = _rebuild(
        cast("_Record", record | {"cautions": cautions, "even": False}), groups, families
    )
    if post._has_model and post.model._problem.rules.any_applies[0]:
        text = (
            "These draws come from an earlier release, whose default priors could be far too "
            "hopeful with so few failures. Fit the model again: sample(post.model)."
        )
        post.warnings.append(Caution("earlier_release", text))
    return post


def _arrays(groups: _Groups, name: str) -> dict[str, Array]:
    group: Mapping[Hashable, xr.DataArray] = groups.get(name, {})
    return {str(variable): values.to_numpy() for variable, values in group.items()}


def _rebuild(record: _Record, groups: _Groups, families: Iterable[object]) -> Posterior:
    model = _build_model(record, groups, families)
    if model is None:
        names, listed = record["names"], _arrays(groups, "listed_draws")
        parameters = {name: listed[f"parameter_{j}"] for j, name in enumerate(names["parameters"])}
        quantities, statistics = names["quantities"], {n: listed[n] for n in names["statistics"]}
    else:
        values, specification = _arrays(groups, "posterior"), model._problem.specification
        parameters = {name: values[name] for name in model.parameters}
        quantities, statistics = specification.probabilities, _arrays(groups, "sample_stats")
    log_p, log_q = (_arrays(groups, name) for name in _LOGS)
    logs = {name: (log_p[name], log_q[name]) for name in quantities}
    draws = Draws(parameters, logs, statistics, even=record["even"])
    diagnostics = Diagnostics(**record["diagnostics"])
    cautions = [Caution(**entry) for entry in record["cautions"]]
    post = Posterior(model, record["method"], cautions, draws, record["seed"], diagnostics)
    attrs = {"method": post.method, "seed": post.seed, "versions": json.dumps(record["versions"])}
    stored = {name: group for name, group in groups.items() if name not in _OWN_GROUPS}
    derived = {} if model is None else _groups_of(post.idata)
    if model is not None:  # Earlier releases stored it on a scale that misleads power-scaling.
        stored.pop("log_prior", None)
    post.idata = datatree.assemble(derived | stored, attrs)
    return post


def _build_model(
    record: _Record, groups: _Groups, families: Iterable[object]
) -> StressStrength | None:
    if record["model"] is None:
        return None
    samples = {
        role: serial.build_sample(entry, _arrays(groups, f"{role}_data"))
        for role, entry in record["samples"].items()
    }
    model = serial.build_model(record["model"], samples, families)
    _restore_defaults(model._problem, record["default_priors"])
    return model


def _restore_defaults(problem: Problem, texts: Mapping[str, str]) -> None:
    """The default priors of the release that made the draws, whatever today's are."""
    parameters = problem.specification.parameters
    stored = {
        name: BatchPrior.of(for_range(resolve(text), parameters[name].lower), is_default=True)
        for name, text in texts.items()
    }
    problem.priors_in_use = problem.priors_in_use | stored
    if not problem.rules.any_applies[0]:
        problem.priors = problem.priors_in_use
