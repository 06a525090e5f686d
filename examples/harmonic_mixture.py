"""The tables and figures of "Harmonic Mixture-G Family of Distributions".

docs/papers.md says why the figures differ.
"""

import numpy as np
import pandas as pd
from common import arguments, beside, estimates_beside, panels, save, simulate
from scipy import stats

import survmix
from survmix import plots
from survmix.distributions import hmw, lhmw

args = arguments(__doc__)
glass = survmix.datasets.load_glass()["strength"]


def figure(ax, name):
    save(ax, args.out / f"harmonic-{name}.png")


laws = [
    hmw(0.04, 2.3, 2, 0.003),
    hmw(0.1, 0.6, 4, 0.01),
    hmw(0.5, 1.5, 1, 0.05),
    hmw(0, 0.8, 1, 0.2),
]
axes, x = panels(1, 3), np.linspace(0.02, 3, 300)
plots.density(laws, x, axes[0]).get_legend().remove()  # the next panel's serves both
plots.hazard(laws, x, axes[1]).set_ylim(0, 4)
plots.density(
    [lhmw(alpha, theta, 0, 1) for alpha, theta in [(1, 1), (0.1, 0.01), (0.02, 0.001)]],
    np.linspace(-4, 3, 300),
    axes[2],
).set_xlabel("Log time")
figure(axes, "figures-1-2-9")

ranges = {
    "alpha": [0.1, 2],
    "beta": [1, 4],
    "theta": [0.02, 0.9],
}
axes = panels(2, 3)
for i, (held, value) in enumerate({"theta": 0.05, "beta": 1.5, "alpha": 1.5}.items()):
    for statistic, ax in zip(("skewness", "kurtosis"), axes[i::3], strict=True):
        plots.moment_surface(hmw, statistic, ax, **{**ranges, held: value}, lambda_=1)
figure(axes, "figures-3-to-8")

table = simulate("Table 2", "hmw", "harmonic_table_2.csv", args, 1, runs=1000 if args.full else 30)
figure(plots.convergence(table, "median_bias"), "table-2")

fit = survmix.HMW(glass).fit()
for method, printed in {
    "parametric": (
        [0.05, 2.94, 1.152, 0.008],
        [0, 1.854, 0.204, 0.002],
        [0.225, 5.235, 2.519, 0.105],
    ),
    "nonparametric": (
        [0.046, 2.613, 1.403, 0.007],
        [0, 1.827, 0.455, 0.002],
        [0.152, 4.242, 2.469, 0.073],
    ),
}.items():
    boot = fit.bootstrap(1000 if args.full else 100, method, seed=0)
    names = ("median", "percentile_lower", "percentile_upper")
    beside(f"Table 4, {boot}", dict(zip(names, printed, strict=True)), boot.summary())
    figure(boot.plot_pairs(), f"figure-11-{method}")

fits = {
    "hmw": fit,
    **{x: survmix.AFT(glass, family=x).fit() for x in ("moew", "loglogistic", "weibull")},
}
ESTIMATES = {
    "hmw": ([0.041, 2.501, 1.64, 0.005], [0.02, 0.023, 0.42, 0.003]),
    "moew": ([16.65, 3.201, 0.892], [20.769, 0.946, 0.196]),
    "loglogistic": ([1.526, 7.924], [0.04, 0.873]),
    "weibull": ([5.78, 1.628], [0.576, 0.037]),
}
estimates_beside("Table 5", ESTIMATES, fits)
printed = {
    "log_likelihood": [-10.8, -12.03, -22.78, -15.2],
    "AIC": [29.6, 30.06, 49.57, 34.41],
    "BIC": [38.18, 36.49, 53.86, 38.69],
    "A2": [0.28, 0.56, 2.37, 1.24],
    "W2": [0.07, 0.08, 0.3, 0.21],
    "KS": [0.07, 0.09, 0.15, 0.15],
    "KS p (textbook)": [0.81, 0.55, 0.1, 0.1],
}
beside(
    "Table 5 (its A* and W* are the plain A2 and W2)",
    printed,
    survmix.compare(fits, goodness_of_fit=True).loc[list(fits)],
)

axes = panels(2, 3)
plots.ttt(glass, ax=axes[0])
for plot, ax in zip((plots.histogram, plots.cdf, plots.qq, plots.pp), axes[1:5], strict=True):
    plot(glass, fits, ax=ax)
fit.plot_probability(ax=axes[-1])
figure(axes, "figures-10-13-14")
axes = panels(2, 2)
for name, ax in zip(fit.params.index, axes, strict=True):
    fit.profile(name).plot(ax)
for ax in axes[2:]:
    ax.set_title("The second rise leads to the mirror image", fontsize="medium")
figure(axes, "figure-12")

# The paper's own priors leave nearly all the posterior at the edges, so these are proper ones.
priors = {
    "alpha": stats.gamma(1),
    "beta": stats.gamma(2, scale=2),
    "lambda_": stats.gamma(1, scale=2),
    "theta": stats.beta(1, 1),
}
posterior = fit.model.fit_bayes(priors, seed=0)
printed = {
    "estimate": [
        *(0.0404, 2.51628, 1.65984, 0.0052, 0.0345, 2.47944, 1.59789, 0.0043, 0.0274, 2.44239),
        *(1.53561, 0.0035, 0.0429, 2.53454, 1.69027, 0.0056, 0.0373, 2.49779, 1.62857, 0.0047),
    ],
    "risk": [
        *(0.0002, 0.0922, 0.1019, 0.0001, 0.0059, 0.0368, 0.0619, 0.0009, 0.206, 0.0149),
        *(0.039, 0.1891, 0.0051, 0.0365, 0.0609, 0.0008, 0.1649, 0.0148, 0.0384, 0.192),
    ],
}
beside(
    "Table 6 (NaN: the loss needs an infinite moment)",
    printed,
    posterior.estimates(["SELF", "WSELF", "MSELF", "PLF", "KLF"]),
)
printed = {
    "ci_lower": [0.03, 2.313, 1.435, 0.004],
    "ci_upper": [0.049, 2.71, 1.861, 0.006],
    "hpd_lower": [0.013, 1.952, 1.058, 0.002],
    "hpd_upper": [0.068, 3.176, 2.3, 0.009],
}
beside("Table 7", printed, posterior.summary())
axes = panels(3, 4).reshape(3, 4)
for plot, row in zip(
    (posterior.plot_trace, posterior.plot_autocorrelation, posterior.plot_histogram),
    axes,
    strict=True,
):
    plot(row)
figure(axes, "figures-15-to-17")

regression = survmix.LHMW.from_formula(
    "Surv(time, status) ~ age + sex", survmix.datasets.load_kidney()
).fit()
printed = {
    "coef": [6.255, -0.003, 0.953, 1.103, 14.389, 9.266e-9],
    "se(coef)": [0.606, 3.238e-4, 0.34, 0.106, 0.052, 6.854e-7],
}
beside(
    f"Table 8 (the best fit is the {regression.limit} limit)", printed, regression.summary_frame()
)
print(
    pd.Series(
        {"printed point": regression.model.loglike(printed["coef"]), "survmix": regression.llf},
        name="log-likelihood",
    )
)
axes = panels(1, 2)
regression.plot_residuals("deviance", ax=axes[0])
regression.plot_residuals("qq", ax=axes[1])
figure(axes, "figure-18")
