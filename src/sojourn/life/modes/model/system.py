"""The fitted modes as a system, from which some may be designed out."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from sojourn.life.model.description import Where
from sojourn.life.model.lineup import AtStress
from sojourn.life.modes.model.diagnosis import Support
from sojourn.life.modes.model.fitting import JointFit
from sojourn.life.result.single import SingleMode
from sojourn.reading.design import Design, Point


@dataclass
class _Mode(SingleMode):
    """One mode, asked at settings that also hold the other modes' variables."""

    others: tuple[str, ...] = ()

    def _point(self, at: Any) -> Point:
        return self.regression.design.at(at, others=self.others)


@dataclass
class System:
    joint: JointFit
    removed: tuple[int, ...] = ()  # modes designed out of the predictions

    designs: Sequence[Design] = field(init=False)

    def __post_init__(self) -> None:
        self.data, self.fitted = self.joint.data, self.joint.fitted
        self.lifetimes, self.loglik = self.data.lifetimes, self.joint.loglik
        self.coupled = self.data.coupled
        self.names, self.lineup = self.data.names, self.joint.model.lineup
        self.acting = [mode for mode in range(len(self.names)) if mode not in self.removed]
        self.law, self.designs = self.lineup.law, [self.data.designs[m] for m in self.acting]
        self.mode_names: Sequence[str] = [self.names[mode] for mode in self.acting]
        self.has_variables = any(design.formula.columns for design in self.designs)
        self.supports = [Support(self.data, mode) for mode in range(len(self.names))]
        self.singles = {
            mode: _Mode(fit.regression, None, self.names[mode], self.data.stresses.formula.columns)
            for mode, fit in enumerate(self.joint.modes)
            if fit.regression
        }
        self.lost = [self.names[mode] for mode in self.acting if mode not in self.singles]

    def stress(self, wheres: Mapping[int, Where]) -> AtStress:
        return self.lineup.at({self.joint.modes[mode].place: at for mode, at in wheres.items()})
