"""Draw the manual's pictures."""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

import survmix
from survmix import plots
from survmix.distributions import hmw, lhmw, loglogistic

HERE = Path(__file__).parent

mgus2 = survmix.datasets.load_mgus2()
figure, axes = plt.subplots(1, 2, figsize=(9, 3.3), layout="constrained")
fits = [survmix.fit("Surv(futime, death) ~ age + sex", mgus2, x) for x in ("hmw", "weibull")]
fits[0].plot_survival(by="sex", ax=axes[0]).set_xlabel("Months")
for fit in fits:
    fit.plot_residuals("cox_snell", ax=axes[1])
figure.savefig(HERE / "mgus2.png", dpi=90)

figure, axes = plt.subplots(1, 3, figsize=(12.5, 3.5), layout="constrained")
plots.density([hmw(0.1, 2, 2, 0.02), hmw(10, 2, 0.2, 0.98)], ax=axes[0]).set_title(
    "Mirrors: one law, two names"
)
path = {f"theta = 1e-{k}": hmw(0, 3 / (c := k * np.log(10)), c, 10.0**-k) for k in (2, 5, 30)}
plots.density(
    {**path, "log-logistic": loglogistic(3, 1)}, np.linspace(0.05, 3, 200), axes[1]
).set_title("A limit: closing in on a simpler law")

times = np.random.default_rng(5).weibull(1.5, 30)
fit = survmix.LHMW(times).fit()
spike, x = fit.optima.iloc[0], np.linspace(0.01, 1.15 * times.max(), 900)
density = lhmw.pdf(np.log(x), *spike[["alpha", "theta", "Intercept", "sigma"]].astype(float)) / x
axes[2].plot(x, density, "--", color="black", label=f"spike: {spike['llf']:.1f}")
axes[2].plot(times, np.zeros(30), "|", color="black", markersize=12)
plots.density({f"estimate: {fit.llf:.1f}": fit}, x, axes[2]).set_title(
    "A spike, and its log-likelihood"
)
figure.savefig(HERE / "limits.png", dpi=90)
