"""The life laws, by name. A record that is listed here serves every command."""

from sojourn.laws.gamma import GAMMA, GENGAMMA
from sojourn.laws.gompertz import GOMPERTZ
from sojourn.laws.location_scale import location_scale
from sojourn.laws.parallel import in_parallel
from sojourn.laws.record import Law
from sojourn.laws.standard import LargestExtreme, Logistic, Normal, SmallestExtreme

LIFE_LAWS = {
    law.name: law
    for law in (
        location_scale(
            "weibull", SmallestExtreme(), has_scale=True, reciprocals={"shape": "sigma"}
        ),
        location_scale("exponential", SmallestExtreme(), has_sigma=False, has_scale=True),
        location_scale("lognormal", Normal()),
        location_scale("loglogistic", Logistic()),
        location_scale("frechet", LargestExtreme()),
        GAMMA,
        GENGAMMA,
        GOMPERTZ,
        location_scale("sev", SmallestExtreme(), positive=False),
        location_scale("normal", Normal(), positive=False),
        location_scale("logistic", Logistic(), positive=False),
    )
}


def life_law(name: str, components: int = 1) -> Law:
    return in_parallel(LIFE_LAWS[name], components)
