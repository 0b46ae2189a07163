"""Time one Python peer on one data set. It runs in the peers' own environment.

python benchmarks/fit_peers.py PEER FILE.npy CALLS [cpu]

The file's rows are the time, the event and the covariates. The output is JSON: the best seconds
a call, and the answer as Intercept, slopes, sigma.
"""

import json
import sys
import time
import timeit
import warnings

import numpy as np
import pandas as pd


def lifelines(frame, terms):
    from lifelines import WeibullAFTFitter

    fit = WeibullAFTFitter().fit(frame, "time", "failed")
    location, shape = fit.params_["lambda_"], fit.params_["rho_"]
    return {"estimates": [*location[["Intercept", *terms]], np.exp(-shape["Intercept"])]}


def surpyval(frame, terms, limits=False):
    from surpyval import WeibullAFT

    censored = 1 - frame["failed"].to_numpy(int)
    fit = WeibullAFT.fit(x=frame["time"].to_numpy(), Z=frame[terms].to_numpy(), c=censored)
    scale, shape, *effects = fit.params
    answer = {"estimates": [np.log(scale), *-np.array(effects), 1 / shape]}
    if limits:
        scales, shapes, *effects = (fit.param_cb(name, method="lr") for name in fit.parameter_names)
        ends = [np.log(scales), *(-each[::-1] for each in effects), 1 / shapes[::-1]]
        answer["limits"] = np.ravel(ends).tolist()
    return answer


def surpyval_limits(frame, terms):
    return surpyval(frame, terms, limits=True)


def survival(frame, terms):
    from survival import survreg

    fit = survreg(f"Surv(time, failed) ~ {' + '.join(terms)}", frame)
    return {"estimates": [*np.ravel(fit.coefficients), *np.ravel(fit.scale)]}


def as_frame(file):
    ages, failed, *covariates = np.load(file)
    terms = {f"x{index}": values for index, values in enumerate(covariates)}
    return pd.DataFrame({"time": ages, "failed": failed, **terms}), list(terms)


def best_seconds(call, calls, cpu=False):
    """The least mean time of five rounds; one long call is its own round."""
    timer = time.process_time if cpu else time.perf_counter
    return min(timeit.repeat(call, timer=timer, number=calls, repeat=5 if calls > 1 else 1)) / calls


def main():
    peer, (frame, terms), calls = globals()[sys.argv[1]], as_frame(sys.argv[2]), int(sys.argv[3])
    warnings.simplefilter("ignore")
    peer(frame.head(200), terms)  # imports and caches are not timed
    answers = []
    seconds = best_seconds(lambda: answers.append(peer(frame, terms)), calls, "cpu" in sys.argv[4:])
    print(json.dumps({"seconds": seconds, **answers[-1]}))


if __name__ == "__main__":
    main()
