"""The bundled data sets, each with its credit."""

import csv
import hashlib
from collections.abc import Mapping
from dataclasses import dataclass, field
from importlib import resources

from bayes_ssr.common import validate
from bayes_ssr.common.display import Card, Displayed
from bayes_ssr.common.errors import InputError
from bayes_ssr.samples import Censored, Complete, Lots, Progressive, Records, Sample, StepStress
from bayes_ssr.samples.base import Notes, Provenance, find, with_notes
from bayes_ssr.samples.borrowed import borrowed_last

__all__ = ["Dataset", "load", "names"]

_FIBRES = "Bader and Priest (1982), as printed by Yu, Wang, Dey and Liu (2023)"
_CREDITS = {
    "capacity_factors": (
        "Capacity factors of generating units by the SC16 (strength) and P3 (stress) algorithms",
        "Caramanis et al. (1983) and Mazumdar and Gaver (1984), as printed by Tolba et al. (2022)",
    ),
    "carbon_fibre": (
        "Carbon fibre strengths in GPa at gauge lengths of 10 mm (strength) and 20 mm (stress)",
        "Bader and Priest (1982)",
    ),
    "electrode_connector": (
        "Connector strengths, four of them censored, and the loads met in service",
        "Liu and Abeyratne, Practical Applications of Bayesian Reliability",
    ),
    "fibre_records": ("The upper records of fibre_unit", _FIBRES),
    "fibre_unit": ("Carbon fibre strengths rescaled to lie between 0 and 1", _FIBRES),
    "fluid_and_device": (
        "Two samples of lifetimes. The value 0.31 is as printed; other copies have 1.31",
        "Zimmer et al. (1998), as printed by Rao, Aslam and Kundu",
    ),
    "jet_cooling": (
        "Hours between air-conditioning failures on two aircraft",
        "Proschan (1963), as printed by Tolba et al. (2022)",
    ),
    "progressive_example": (
        "Progressively censored Burr XII samples of 20 units each: shape 1, powers 10 and 5",
        "Simulated for this project",
    ),
    "step_stress_example": (
        "The authors' simulated Burr XII step-stress test, with the change at 0.5. The strengths "
        "are their printed sample after the step transform, at acceleration 1.5",
        "Al-Bossly and Abu-Zinadah (2024)",
    ),
}
_UNITS = {"carbon_fibre": "GPa", "jet_cooling": "hours"}


@dataclass(frozen=True, repr=False)
class Dataset(Displayed):
    """Two samples, ready for `StressStrength`.

    Attributes
    ----------
    strength, stress : Sample or None
        None if the file held only the other role.
    description : str
        What was measured, or what was read.
    source : str
        The credit, or the file.
    unit : str
        The unit that the headers give, or "".
    provenance : mapping
        For each role: the file's ``name``, its ``sha256`` and a ``description`` of what was read.
        A file of earlier data is under "earlier strength" or "earlier stress".
    """

    strength: Sample | None
    stress: Sample | None
    description: str
    source: str
    unit: str = field(default="", compare=False)
    provenance: Mapping[str, Provenance] = field(default_factory=dict, compare=False)

    def _card(self) -> Card:
        samples = {"Strength": self.strength, "Stress": self.stress}
        facts = [(role, s._describe()) for role, s in samples.items() if s is not None]
        return Card(self.description, facts=[*facts, ("Source", self.source)])


def names() -> list[str]:
    """List the bundled data sets.

    Returns
    -------
    list of str
    """
    return list(_CREDITS)


def load(name: str) -> Dataset:
    """Load a bundled data set, as samples of the design that produced it.

    Parameters
    ----------
    name : str
        One of `names()`.

    Returns
    -------
    Dataset

    Examples
    --------
    >>> load("electrode_connector").strength.n_units
    34
    """
    validate.choice("data set", name, _CREDITS)
    content = resources.files(__name__).joinpath(f"{name}.csv").read_bytes()
    rows = list(csv.DictReader(content.decode().splitlines()))
    description, credit = _CREDITS[name]
    origin = Provenance(
        name, hashlib.sha256(content).hexdigest(), f"{description}. Source: {credit}"
    )
    notes = Notes(_UNITS.get(name, ""), origin)
    strength, stress = (
        with_notes(_sample(name, [row for row in rows if row["role"] == role]), notes)
        for role in ("strength", "stress")
    )
    provenance = {"strength": origin, "stress": origin}
    return Dataset(strength, stress, description, credit, notes.unit, provenance)


def _sample(name: str, rows: list[dict[str, str]]) -> Sample:
    columns = {key: [float(row[key]) for row in rows] for key in rows[0] if key != "role"}
    values = columns["value"]
    if name == "fibre_records":
        return Records(values)
    if name == "step_stress_example":
        return StepStress(values, change_time=0.5)
    if "removed" in columns:
        return Progressive(values, columns["removed"])
    return (
        Censored(values, columns["status"]) if 0 in columns.get("status", ()) else Complete(values)
    )


def with_file_lots[T](given: T) -> T | Sample:
    """A sample that pools the lots of its files, with those lots; anything else as it is."""
    return borrowed_last(given)._map_parts(_with_lots) if isinstance(given, Sample) else given


def _with_lots(given: Sample) -> Sample:
    origin = given.provenance
    if origin is None or origin.lots is None or find(given, Lots):
        return given
    if "" in origin.lots:
        raise InputError(
            f"{origin.place}, row {origin.rows[origin.lots.index('')]}: the lot is missing. Fill "
            "it in, or pool the lots with read_data(..., lots=False)."
        )
    notes = given._notes
    cautions = tuple(caution for caution in notes.cautions if caution != notes.about_lots)
    return with_notes(Lots(given, origin.lots), notes._replace(cautions=cautions))
