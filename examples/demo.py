"""LHMW on mgus2, against lifelines' AFT fitters."""

import lifelines
from common import arguments, save

import survmix

args = arguments(__doc__)
mgus2 = survmix.datasets.load_mgus2()
fit = survmix.LHMW.from_formula("Surv(futime, death) ~ age + sex", mgus2).fit()
fit.print_summary()

kinds = (lifelines.WeibullAFTFitter, lifelines.LogNormalAFTFitter, lifelines.LogLogisticAFTFitter)
others = [kind().fit(mgus2, "futime", "death", formula="age + sex") for kind in kinds]
table = survmix.compare(fit, *others)[
    ["parameters", "log_likelihood", "AIC", "delta_AIC", "weight"]
]
print(f"\n{table.round(2).to_string()}\n")
save(fit.plot(), args.out.resolve() / "mgus2-residuals.png")
