"""How often the 95% Wald intervals of LHMW slopes cover the truth."""

import survmix

SHARED = {"Intercept": 0, "normal": 0.5, "binary": -0.3, "sigma": 0.8}
SHAPES = {"interior": (0.1, 0.015), "Weibull": (1, 1), "log-logistic": (0, 0)}


def covariates(rng, n):
    return {"normal": rng.standard_normal(n), "binary": rng.integers(2, size=n)}


if __name__ == "__main__":
    settings = [{**SHARED, "alpha": alpha, "theta": theta} for alpha, theta in SHAPES.values()]
    table = survmix.simulation_study(
        "hmw", settings, [100, 1000], 0.3, 1000, covariates=covariates, n_jobs=-1
    )
    table["truth"] = table["setting"].map(dict(enumerate(SHAPES)))
    shown = table[table["parameter"].isin(["normal", "binary"])]
    print(
        shown[["truth", "n", "parameter", "coverage", "coverage_mcse", "failed"]]
        .round(3)
        .to_string(index=False)
    )
