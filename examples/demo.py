"""LHMW on mgus2, against the standard families."""

from common import arguments, save

import survmix

args = arguments(__doc__)
mgus2 = survmix.datasets.load_mgus2()
fit = survmix.LHMW.from_formula("Surv(futime, death) ~ age + sex", mgus2).fit()
fit.print_summary()

print(f"\n{survmix.compare_families(fit.formula, mgus2, ['standard', 'hmw'])}\n")
save(fit.plot(), args.out.resolve() / "mgus2-residuals.png")
