"""Information criteria, on the scale of -2 x the log-likelihood."""

import math


def information_criteria(loglik: float, parameters: float, observations: int) -> dict[str, float]:
    """AIC, its small-sample form, BIC, and Hannan and Quinn's. NaN where there are too few observations."""
    spare = observations - parameters - 1
    penalties = {
        "aic": 2.0,
        "aicc": 2 * observations / spare if spare > 0 else math.nan,
        "bic": math.log(observations),
        "hqic": 2 * math.log(math.log(observations)) if observations > 2 else math.nan,
    }
    return {name: penalty * parameters - 2 * loglik for name, penalty in penalties.items()}
