"""The tables and figures of "Marshall-Olkin Alpha Power Rayleigh Distribution".

It is by Almetwally, Afify and Hamedani. docs/papers.md says why the figures differ.
"""

import numpy as np
import pandas as pd
from common import PRINTED, arguments, beside, estimates_beside, panels, save, simulate

import survmix
from survmix import plots
from survmix.distributions import apr, moapr, mor, rayleigh

args = arguments(__doc__)

laws, axes = (
    [moapr(0.25, 0.5, 0.5), moapr(2, 3, 0.5), moapr(30, 0.02, 1), moapr(1, 100, 0.5)],
    panels(1, 3),
)
for plot, ax in zip((plots.density, plots.survival, plots.hazard), axes, strict=True):
    plot(laws, np.linspace(0, 2.5, 300), ax)
for ax in axes[:-1]:
    ax.get_legend().remove()
save(axes, args.out / "moapr-figures-1-to-3.png")

print("\nTable 1: the largest difference from each special case's cdf")
x = np.linspace(0, 6, 50)
for shapes, case in {(1, 3): mor(3, 1), (3, 1): apr(3, 1), (1, 1): rayleigh(1)}.items():
    print(f"{case!r:14}{np.abs(moapr(*shapes, 1).cdf(x) - case.cdf(x)).max():.1e}")

printed = pd.read_csv(PRINTED / "moapr_table_2.csv", index_col=[0, 1, 2])
law = moapr(*printed.index.to_frame().to_numpy().T)
found = [law.median(), law.mean(), law.var(), law.skewness(), law.kurtosis()]
beside("Table 2", printed, pd.DataFrame(np.transpose(found), printed.index, printed.columns))

size = {"runs": 10000, "bootstrap": 100} if args.full else {"runs": 8, "bootstrap": 10}
table = simulate(
    "Tables 3 to 5 (alpha < 1 is estimated as its mirror image)",
    "moapr",
    "moapr_tables_3_to_5.csv",
    args,
    1,
    **size,
)
save(
    plots.convergence(table[table["setting"] == table["setting"].max() // 3], "median_bias"),
    args.out / "moapr-figures-4-5.png",
)

TABLES = {
    "fatigue": {
        "KS": [0.37838, 0.06664, 0.16123, 0.10482, 0.0597],
        "KS p (textbook)": [0, 0.76093, 0.01048, 0.2171, 0.86429],
        "AIC": [1061.444, 920.9695, 952.4154, 928.8386, 920.4115],
        "BIC": [1064.059, 926.1997, 957.6457, 936.684, 926.1826],
    },
    "glass": {
        "KS": [0.33465, 0.15664, 0.22924, 0.15522, 0.11161],
        "KS p (textbook)": [0, 0.09084, 0.00266, 0.09607, 0.41252],
        "AIC": [101.3993, 31.44394, 50.87395, 38.31442, 31.22288],
        "BIC": [103.5424, 31.64394, 55.16022, 44.74382, 31.60523],
    },
}
# MOAPE's theta and lambda are as printed, though their figures have changed places.
ESTIMATES = {
    "fatigue": {
        "rayleigh": ([95.9756], [4.7782]),
        "mor": ([391.1671, 39.0634], [367.2318, 2.8201]),
        "apr": ([313.8841, 62.8342], [129.1449, 1.8004]),
        "moape": ([225.635, 503.0672, 0.0603], [202.8139, 0.003, 191.5924]),
        "moapr": ([74.7386, 41.0215, 41.5889], [179.9659, 33.5457, 1.9685]),
    },
    "glass": {
        "rayleigh": ([1.0883], [0.0686]),
        "mor": ([50.00095, 0.5437], [20.73115, 0.0262]),
        "apr": ([148.193, 0.7348], [82.12687, 0.0291]),
        "moape": ([251.6759, 5.2738, 559.8229], [426.8927, 0.4143, 356.4862]),
        "moapr": ([5.2977, 55.2123, 0.5029], [15.9633, 67.4928, 0.0286]),
    },
}
axes = panels(2, 4).reshape(2, 4)
for number, (name, printed), row in zip((6, 7), TABLES.items(), axes, strict=True):
    sample = getattr(survmix.datasets, f"load_{name}")().iloc[:, 0]
    fits = {x: survmix.AFT(sample, family=x).fit() for x in ("rayleigh", "mor", "apr", "moape")}
    fits["moapr"] = best = survmix.MOAPR(sample).fit()
    beside(
        f"Table {number}, {name}",
        printed,
        survmix.compare(fits, goodness_of_fit=True).loc[list(fits)],
    )
    estimates_beside(f"Table {number}, {name}", ESTIMATES[name], fits)
    at_printed = best.model.loglike(ESTIMATES[name]["moapr"][0])
    print(f"Log-likelihood {at_printed:.3f} at the printed MOAPR. The candidates:\n{best.optima}")
    plots.histogram(sample, best, ax=row[0]).set_title(name)
    plots.cdf(sample, best, ax=row[1])
    best.plot_survival(ax=row[2])
    plots.pp(sample, best, ax=row[3])
save(axes, args.out / "moapr-figure-6.png")
