"""A reliability case: simulated pump seals that are inspected every 500 hours.

A failure is known only to lie between two inspections, and the test ends at 6,000 hours. Seals
leak at a low rate all along and then wear out, which a Weibull law cannot follow.
"""

import numpy as np
import pandas as pd
from common import arguments, panels, save

import survmix

args = arguments(__doc__)
rng = np.random.default_rng(0)
pressure = np.repeat([4, 6, 9], 150)
law = survmix.distributions.hmw(0.03, 1.2, 8, 1e-5, scale=4500 * (pressure / 6) ** -0.8)
last = np.minimum(law.rvs(random_state=rng) // 500 * 500, 6000)
seals = pd.DataFrame(
    {
        "last_good": last,
        "found_failed": np.where(last < 6000, last + 500, np.nan),
        "pressure": pressure,
    }
)
counts = seals.value_counts(dropna=False).reset_index()

formula = "Surv(last_good, found_failed, type='interval2') ~ log(pressure)"
print(
    survmix.compare_families(formula, counts, weights="count")[["parameters", "AIC", "limit"]], "\n"
)
fits = {name: survmix.fit(formula, counts, name, weights="count") for name in ("hmw", "weibull")}
fits["hmw"].print_summary()

service = pd.DataFrame({"pressure": [4, 6, 9]}, index=["4 bar", "6 bar", "9 bar"])
print(f"\nTrue B10 life: {law.ppf(0.1)[::150].round()}")
for name, fit in fits.items():
    print(
        "B10 life under "
        f"{name}\n{fit.get_prediction(service, 'quantile', q=0.1).summary_frame().round()}"
    )
risk = fits["hmw"].get_prediction(service, "cdf", [500], conditional_after=4000).summary_frame()
print(
    "\nThe chance that a seal that is good at 4,000 hours fails before the next "
    f"inspection\n{risk.round(3)}"
)

axes = panels(1, 2)
for (name, fit), ax in zip(fits.items(), axes, strict=True):
    fit.plot_survival(by="pressure", ax=ax).set(title=name, xlabel="Hours")
save(axes, args.out / "inspection.png")
