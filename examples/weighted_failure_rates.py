"""The figures and closed forms of Bhattacharjee, Sunoj and Anwar's weighted failure rates."""

import argparse
import warnings
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from scipy import special, stats

import survmix
from survmix import aging
from survmix.plots.aging import mean_failure_rates, weighted_laws


def show(title, rows):
    print(f"\n{title}\n{'':14}{'closed form':>16}{'recomputed':>16}")
    for name, (formula, found) in rows.items():
        print(f"{name:14}{formula:16.10f}{found:16.10f}")


def weibull_example(alpha=0.5, beta=1.5, m=1.0, x=2.0):
    law, weight = stats.weibull_min(beta, scale=alpha ** (-1 / beta)), aging.exponential_weight(-m)
    mass = -np.expm1(-m * x) / m

    def integral(power):  # of t^(power - 1) exp(-m t) over (0, x)
        return special.gammainc(power, m * x) * special.gamma(power) / m**power

    entire = special.exp1(m * x) + np.log(m * x) + np.euler_gamma
    formulas = {
        "arithmetic": alpha * beta * integral(beta) / mass,
        "geometric": alpha * beta * (x * np.exp(-entire / (m * mass))) ** (beta - 1),
        "harmonic": alpha * beta * mass / integral(2 - beta),
    }
    rows = {k: (v, aging.mean_failure_rate(law, x, k, weight)) for k, v in formulas.items()}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", survmix.SurvmixWarning)  # it is defective, as shown
        defect = aging.weighted_law(law, weight).defect
    rows["never fails"] = (np.exp(-alpha * special.gamma(beta + 1) / m**beta), defect)
    show(f"Example 4.5: hazard {alpha * beta:g} t^{beta - 1:g}, weight exp(-t), x = {x:g}", rows)
    print("The geometric form is derived afresh; the printed one is garbled.")
    print("Classes on (0, 10):", ", ".join(aging.classify(law, 0, 10, weight).classes))


def pareto_example(alpha=3.0, u=0.5):
    source = aging.QuantileFunction(lambda p: alpha * (1 - p) ** (-1 / alpha))
    r = (1 - u) ** (1 / alpha)
    formulas = {
        "arithmetic": -r * np.log1p(-u) / alpha,
        "geometric": r * np.exp(1 - r),
        "harmonic": 2 * r / (1 - r**2),
    }
    rows = {k: (v, aging.quantile_mean_failure_rate(source, u, k)) for k, v in formulas.items()}
    show(f"Example 6.1: Pareto quantile means, alpha = {alpha:g}, u = {u:g}", rows)


def leukemia_example(folder):
    days = survmix.datasets.load_leukemia()["days"]
    end = survmix.kernel_hazard(days).grid[-1]
    estimate = survmix.kernel_hazard(days, grid=np.linspace(0, end, 1000))
    weight = aging.power_weight(1)
    first, second = (Figure(size, layout="constrained") for size in ((7, 4.5), (12, 3.6)))
    mean_failure_rates(estimate, weight=weight, alpha=None, ax=first.subplots())
    weighted_laws(estimate, weight=weight, ax=second.subplots(1, 3))
    print(f"\nExample 7.1: {len(days)} leukemia patients, w(x) = x")
    for figure, name in ((first, "leukemia_mean_rates"), (second, "leukemia_weighted_laws")):
        for ax in figure.axes:
            ax.set_xlabel("Days from diagnosis")
        figure.savefig(folder / f"{name}.png", dpi=120)
        print("Wrote", folder / f"{name}.png")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, default=Path("output"), help="folder for the figures")
    folder = parser.parse_args().out
    folder.mkdir(parents=True, exist_ok=True)
    weibull_example()
    pareto_example()
    leukemia_example(folder)


if __name__ == "__main__":
    main()
