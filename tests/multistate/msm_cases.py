"""The models of tests/reference/msm_models.json, as calls of `states`."""

import pandas as pd

BACK_AND_FORTH = {"time": "years", "transitions": "1:2,1:4,2:1,2:3,2:4,3:2,3:4"}
CAV = BACK_AND_FORTH | {"exact": 4}
MISREAD = CAV | {"transitions": "1:2,1:4,2:3,2:4,3:4", "misread": "1:2,2:1,2:3,3:2"}
EFFECTS = {
    "formula": "sex",
    "same_effect": ["sex=1:2,2:3", "sex=1:4,2:4,3:4", "sex=2:1,3:2"],
}
FEV = {"time": "days", "transitions": "1:2,1:3,2:3", "exact": 3, "marker": "fev", "initial": 1}
KEYWORDS = {
    "misc": MISREAD | {"initial": 1},
    "misc_first_true": MISREAD | {"known": "firstobs"},
    "misc_initprobs": MISREAD | {"initial": "estimate"},
    "misc_initprobs_later": MISREAD | {"initial": "estimate"},
    "pci_5": CAV | {"breaks": 5},
    "pci_5_10": CAV | {"breaks": [5, 10]},
    "constraint": CAV | EFFECTS,
    "qconstraint": CAV | {"same_rate": ["1:2,1:4", "2:1,2:3,2:4", "3:2,3:4"]},
    "both_constraints": CAV | EFFECTS | {"same_rate": ["1:4,2:4", "2:1,3:2"]},
    "obstype": BACK_AND_FORTH | {"observation": "obstype"},
    "phase": CAV | {"phases": "1=2"},
    "fev_normal": FEV,
    "fev_normal_acute": FEV | {"marker_formula": "acute"},
}


def data_of(name, folder):
    if name.startswith("fev"):
        frame = pd.read_csv(folder / "fev.csv")
        dead = frame["fev"] == 999
        return frame.assign(state=dead.map({True: 3.0}), fev=frame["fev"].mask(dead))
    frame = pd.read_csv(folder / "cav_full.csv")
    if name == "misc_initprobs_later":
        frame = frame[frame["firstobs"] == 0]
        frame = frame[frame.groupby("id")["id"].transform("size") > 1]
    return frame
