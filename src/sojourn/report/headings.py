"""The words that a page shows for the names of tables, columns and keys.

A name that is not listed is words already, once its underscores are spaces.
"""

_TABLES = {
    "aalen_johansen": "Observed chance of being in each state (Aalen-Johansen)",
    "alternatives": "Predictions under the laws that fit about as well",
    "at_risk": "Units at risk",
    "back_test": "How an earlier forecast would have done",
    "bands": "Bands of years",
    "brief": "Performance in brief",
    "check": "How often the limits miss, in simulated samples",
    "comparison": "Against the printed values",
    "covariance": "Covariances of the estimates",
    "covariances": "Covariances of the estimates",
    "curve": "The curve, step by step",
    "curves": "Curves, best first",
    "derived": "The life law in its usual terms",
    "effects": "Effects on the rates, as hazard ratios",
    "exponential_test": "Tests of exponential stays",
    "fits": "The fitted laws",
    "goodness": "Tests of fit",
    "graduations": "Fitted values at each age",
    "hazards": "Observed hazard rates",
    "incidence": "Share failed by each mode",
    "misclassification": "Chances of misreading a state",
    "modes": "Modes of failure",
    "occupancy": "Expected time in each state",
    "pairs": "Successive states in the data",
    "parameters": "Parameters of the model",
    "passage_times": "Time to arrive",
    "passages": "Mean time to arrive",
    "paths": "Likeliest path of each subject",
    "prevalence": "Share in each state, observed and expected",
    "probabilities": "Chance of being in each state",
    "ranking": "Laws, best first",
    "rates": "Transition rates",
    "ratios": "Ratios between settings",
    "record": "The record, actual and simulated",
    "replacement": "Best age of preventive replacement",
    "restricted_mean": "Mean life up to a horizon",
    "sojourns": "Mean length of one stay",
    "survival": "Chance of not having arrived",
}
_COLUMNS = {
    "at": "setting",
    "dist": "life law",
    "interval": "method of limits",
    "level": "confidence level",
    "lower": "lower limit",
    "upper": "upper limit",
}
_WORDS = {
    "aic": "AIC",
    "aicc": "AICc",
    "bic": "BIC",
    "df": "degrees of freedom",
    "loglik": "log-likelihood",
    "mc": "Monte Carlo",
    "mle": "maximum likelihood",
    "rmse": "root mean square error",
    "sd": "standard deviation",
    "se": "standard error",
}
_CELLS = {("interval", "lr"): "likelihood ratio", ("interval", "wald"): "Wald"}


def table_heading(name: str) -> str:
    return _TABLES.get(name) or _opening(name.replace("_", " "))


def column_heading(name: str) -> str:
    """Also of a key of the summary."""
    words = _COLUMNS.get(name) or " ".join(_WORDS.get(word, word) for word in name.split("_"))
    words = words.replace("p value", "p-value")
    # A capital would change a symbol, such as the p of a state's chance.
    return words if name.startswith("p_") else _opening(words)


def cell_words(text: str, column: str) -> str:
    return _CELLS.get((column, text), text)


def _opening(words: str) -> str:
    return words[:1].upper() + words[1:]
