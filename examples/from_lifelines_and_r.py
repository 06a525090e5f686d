"""One analysis as lifelines, R and survmix each write it."""

import lifelines
import pandas as pd

import survmix

lung = survmix.datasets.load_lung()

# R:  survreg(Surv(time, status) ~ age + sex + ph.ecog, lung, dist = "weibull")
# survmix takes the formula as it is: it reads the 1/2 status and drops the incomplete row.
formula = "Surv(time, status) ~ age + sex + ph.ecog"
weibull = survmix.fit(formula, lung, family="weibull")
weibull.print_summary()

# lifelines needs both done by hand.
rows = lung[["time", "age", "sex", "ph.ecog"]].assign(dead=lung["status"] == 2).dropna()
theirs = lifelines.WeibullAFTFitter().fit(rows, "time", "dead")
print(
    "\nCoefficients\n",
    pd.DataFrame({"survmix": weibull.params, "lifelines": theirs.params_["lambda_"]}).dropna(),
)
print(
    "\nMedians\n",
    pd.DataFrame(
        {"survmix": weibull.predict_median(rows[:3]), "lifelines": theirs.predict_median(rows[:3])}
    ),
)

# R:  anova(fit)
print("\nTerms in sequence\n", survmix.anova(weibull))

# Another family is one word, and the ranking takes both libraries' fits.
others = [survmix.fit(formula, lung, family=name) for name in ("hmw", "moapr")]
print(
    "\nRanking\n",
    survmix.compare(weibull, theirs, *others)[["parameters", "AIC", "weight", "limit"]],
)

# flexsurv:  standsurv(fit, type = "rmst", t = 365, at = ..., contrast = "difference")
gain = weibull.standardize("restricted_mean", 365, at={"sex": [1, 2]}, contrast="difference")
print("\nDays of life that women gain in the first year\n", gain.summary_frame())
