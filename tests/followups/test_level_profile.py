"""Design I's objective can level off before its root reaches the normal point."""

import pandas as pd

import sojourn
from sojourn.inference.intervals import Request, estimates
from sojourn.inference.profile import End


def test_a_level_profile_is_seen_to_be_level():
    totals = {"subjects": 30, "deaths": 8, "recoveries": 23, "relapses": 11, "losses": 4}
    fit = sojourn.followup(pd.DataFrame([totals]), design="I", duration=1)._fit
    death = [fit.quantities()["death"]]
    assert estimates(fit.fitted, death, Request("lr"))[0].upper.status == End.UNBOUNDED
    (found,) = estimates(fit.fitted, death, Request("calibrated", side="upper", replications=99))
    assert found.upper.status == End.OK
    assert found.value + found.se < found.upper.value < found.value + 3 * found.se
