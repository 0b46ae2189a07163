"""`sojourn.load`: a saved fit, opened again."""

import math
from dataclasses import replace
from importlib import import_module

from sojourn.keywords.spelling import naming_keywords
from sojourn.keywords.types import File
from sojourn.likelihood.result import LikelihoodResult
from sojourn.likelihood.saved import SavedFit, read_fit
from sojourn.report.document import Doubt
from sojourn.version import __version__


@naming_keywords()
def load(path: File) -> LikelihoodResult:
    """Open a fit that `save` wrote, in this version of sojourn or an earlier one.

    The file holds the data and the call, and no code. The model is fitted again, and a warning
    says if its log-likelihood is not the one that was saved.

    Parameters
    ----------
    path : str or PathLike
        The saved file.

    Returns
    -------
    LikelihoodResult
        Of the class that the call returned.

    Examples
    --------
    >>> sojourn.fit("examples/fans.csv", time="hours", event="failed").save("fans.sojourn")
    >>> round(sojourn.load("fans.sojourn").loglik, 2)
    -135.15
    """
    saved = read_fit(path)
    result = _refit(saved)
    if abs(result.loglik - saved.loglik) > 1e-6 * (1 + math.sqrt(abs(saved.loglik))):
        differs = Doubt(
            f"This fit was saved by sojourn {saved.version} with the log-likelihood "
            f"{saved.loglik:.6f}, and sojourn {__version__} finds {result.loglik:.6f}. The numbers "
            "shown are the new ones."
        )
        snapshot = replace(saved.snapshot, notes=[differs, *saved.snapshot.notes])
        result = _refit(saved._replace(snapshot=snapshot))
    vars(result)["_call"] = saved.call
    return result


def _refit(saved: SavedFit) -> LikelihoodResult:
    command = getattr(import_module("sojourn"), saved.call.command)
    return command(saved.snapshot, **saved.call.keywords)
