"""The bound if the loads have a heavier upper tail than any usual candidate: that of Frechet.

A few dozen loads can seldom tell it from Gumbel. As a usual candidate it would fail most sound
designs, and without it such loads pass bad ones. So the choice is the user's.
"""

from typing import NamedTuple

from bayes_ssr import families
from bayes_ssr.common import display
from bayes_ssr.common.cautions import collected
from bayes_ssr.common.display import Json
from bayes_ssr.common.errors import SSRError
from bayes_ssr.decisions.assessment.candidates import RULED_OUT_AT, USUAL, Candidate, Candidates
from bayes_ssr.decisions.assessment.pairings import Pairings
from bayes_ssr.inference.requirement import Requirement

_CHOICE = (
    "Add frechet to the families of stress if the loads may have a long tail, as gusts, floods "
    "and impacts can."
)


class HeavierLoads(NamedTuple):
    """The pairings of Frechet loads with each strength; None if the data rule it out."""

    support: float
    pairings: Pairings | None

    @classmethod
    def beside(cls, usual: Pairings) -> "HeavierLoads | None":
        """None if stress has no sample that shows its scatter, or the user chose its families."""
        frechet = families.resolve("frechet")
        offered = {family.name for family in usual.choices.families.get("stress", ())}
        if frechet.name in offered or not offered >= set(USUAL["stress"]):
            return None
        loads = usual.candidates["stress"]
        if loads.fitted[0].batch.rules.no_family[0]:
            return None
        try:
            candidate = Candidate(loads.data, frechet, usual.choices, usual.sampling)
        except SSRError:  # It takes only positive loads, and no summary of them.
            return None
        candidate.supports = loads.support_beside(candidate)
        if not candidate.plausible:
            return cls(candidate.support, None)
        candidates = usual.candidates | {"stress": Candidates(loads.data, [candidate])}
        return cls(candidate.support, usual.with_candidates(candidates))

    def bound(self, name: str, level: float) -> tuple[float, float] | None:
        """The lower bound and its complement; None if there is none."""
        if self.pairings is None:
            return None
        try:
            with collected():
                bound, complement = self.pairings.worst(name, level).bounds(name, level)
        except SSRError:
            return None
        return float(bound[0]), float(complement[0])

    def to_dict(self, level: float) -> Json:
        found = self.bound("R", level)
        plausible = self.pairings is not None
        return {"support": self.support, "plausible": plausible, "bound": found and found[1]}

    def words(self, names: list[str], level: float) -> str:
        """What it would make of each of these reliabilities."""
        if self.pairings is None:
            return f"The loads rule out its heavier tail (support under 1/{RULED_OUT_AT:g})."
        return f"{self._figures(names, level)}. {_CHOICE}"

    def beside_pass(self, requirement: Requirement) -> str:
        """What it would make of a PASS under the usual families."""
        name, _, level = requirement
        if (found := self.bound(name, level)) is None:
            return self.words([name], level)
        if requirement.met_by(found[0]):
            return f"{self._figures([name], level)}, so the PASS would stand."
        return f"{self._figures([name], level)}, and the verdict would be a FAIL. {_CHOICE}"

    def _figures(self, names: list[str], level: float) -> str:
        figures = []
        for name in names:
            if (found := self.bound(name, level)) is None:
                figures.append(f"{name} has no bound")
            elif name == "R":
                figures.append(f"Pf is at most {display.probability(found[1], found[0])}")
            else:
                figures.append(f"{name} is at least {display.probability(*found)}")
        return f"The loads cannot rule out this heavier tail, under which {display.listed(figures)}"
