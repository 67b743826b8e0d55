"""A posterior in one netCDF file. docs/files.md describes the format."""

import dataclasses
import hashlib
import json
import os
from collections.abc import Iterable, Mapping
from importlib import metadata
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from bayes_ssr.common.errors import InputError, SSRError
from bayes_ssr.io import serial
from bayes_ssr.io.writing import replacing
from bayes_ssr.model.stress_strength import problem_of
from bayes_ssr.priors.base import BatchPrior
from bayes_ssr.priors.parsing import resolve
from bayes_ssr.results import datatree
from bayes_ssr.results.base import draws_of
from bayes_ssr.results.diagnostics import Diagnostics
from bayes_ssr.results.draws import Draws
from bayes_ssr.results.posterior import SampledPosterior
from bayes_ssr.version import __version__

FORMAT_VERSION = 1
_LIBRARIES = ("numpy", "scipy", "pymc", "pytensor", "nutpie", "arviz")
_OWN_GROUPS = ("log_quantities", "log_complements", "strength_data", "stress_data")
_CHECKED_GROUPS = ("posterior", "sample_stats", *_OWN_GROUPS)


def _digest(record: str, groups: Mapping[str, Any]) -> str:
    digest = hashlib.sha256(record.encode())
    for group in _CHECKED_GROUPS:
        for name in sorted(groups[group].data_vars) if group in groups else ():
            values = np.nan_to_num(np.asarray(groups[group][name], dtype="<f8"))
            digest.update(f"{group}/{name}{values.shape}".encode() + values.tobytes())
    return digest.hexdigest()


def save(post: SampledPosterior, path: str | os.PathLike[str]) -> None:
    model, draws = post.model, draws_of(post)
    groups = {name: node.to_dataset() for name, node in post.idata.children.items()}
    # Whatever a user has done to idata, the stored draws are the ones the answer came from.
    groups["posterior"] = datatree.by_draw({name: draws[name] for name in draws.names})
    for side, group in enumerate(_OWN_GROUPS[:2]):
        groups[group] = datatree.by_draw({name: logs[side] for name, logs in draws.logs.items()})
    samples = {}
    for role, sample in problem_of(model).samples.items():
        samples[role], columns = serial.describe_sample(sample)
        groups[f"{role}_data"] = xr.Dataset(
            {key: ("row", values) for key, values in columns.items()}
        )
    record = json.dumps(
        {
            "model": serial.describe_settings(
                problem_of(model).specification, problem_of(model).chosen_priors
            ),
            "samples": samples,
            "default_priors": {
                n: str(p.first()) for n, p in problem_of(model).priors.items() if p.is_default
            },
            "method": post.method,
            "seed": post.seed,
            "diagnostics": dataclasses.asdict(post.diagnostics),
            "warnings": post.warnings,
            "versions": {"bayes-ssr": __version__} | {n: metadata.version(n) for n in _LIBRARIES},
        }
    )
    attrs = {
        "format_version": FORMAT_VERSION,
        "bayes_ssr": record,
        "sha256": _digest(record, groups),
    }
    tree = xr.DataTree.from_dict({"/": xr.Dataset(attrs=attrs), **groups})
    checksums = {
        f"/{name}": {
            variable: {"fletcher32": True}
            for variable, v in group.data_vars.items()
            if v.ndim and v.dtype.kind == "f"
        }
        for name, group in groups.items()
    }
    with replacing(path) as scratch:
        tree.to_netcdf(scratch, engine="h5netcdf", encoding=checksums)


def read(path: str | os.PathLike[str], families: Iterable[object]) -> SampledPosterior:
    """The posterior in a file of this or any earlier format."""
    if not isinstance(path, str | os.PathLike) or not Path(path).expanduser().is_file():
        raise InputError(f"There is no file {path}. Check the path.")
    damaged = f"{path} is damaged or incomplete. Restore it from a copy, or fit again."
    try:
        with xr.open_datatree(Path(path).expanduser().resolve(), engine="h5netcdf") as opened:
            tree = opened.load()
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
            f"{path} was not written by Posterior.save. Open it with arviz.from_netcdf."
        )
    groups = {name: node.to_dataset() for name, node in tree.children.items()}
    if _digest(str(tree.attrs["bayes_ssr"]), groups) != tree.attrs.get("sha256"):
        raise InputError(f"{damaged} (Its content does not match its checksum.)")
    try:
        return _rebuild(json.loads(tree.attrs["bayes_ssr"]), groups, families)
    except SSRError:
        raise
    except (LookupError, TypeError, ValueError) as error:
        raise InputError(damaged) from error


def _rebuild(
    record: dict[str, Any], groups: dict[str, Any], families: Iterable[Any]
) -> SampledPosterior:
    def arrays(group: str) -> dict[str, Any]:
        return {name: values.to_numpy() for name, values in groups.get(group, {}).items()}

    samples = {
        r: serial.build_sample(entry, arrays(f"{r}_data")) for r, entry in record["samples"].items()
    }
    model = serial.build_model(record["model"], samples, families)
    # The defaults of the release that made the draws, whatever today's are.
    for name, text in record["default_priors"].items():
        problem_of(model).priors[name] = BatchPrior.of(resolve(text), is_default=True)
    values, log_p, log_q = arrays("posterior"), *map(arrays, _OWN_GROUPS[:2])
    draws = Draws(
        {name: values[name] for name in model.parameters},
        {
            name: (log_p[name], log_q[name])
            for name in problem_of(model).specification.probabilities
        },
        arrays("sample_stats"),
    )
    diagnostics = Diagnostics(**record["diagnostics"])
    post = SampledPosterior(
        model,
        record["method"],
        record["warnings"],
        draws,
        record["seed"],
        diagnostics,
    )
    attrs = {"method": post.method, "seed": post.seed, "versions": json.dumps(record["versions"])}
    kept = {
        name: group.drop_encoding() for name, group in groups.items() if name not in _OWN_GROUPS
    }
    post.idata = xr.DataTree.from_dict({"/": xr.Dataset(attrs=attrs), **kept})
    return post
