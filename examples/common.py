"""What the scripts for the papers share."""

import argparse
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import survmix

PRINTED = Path(__file__).parent / "printed"


def arguments(description):
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--out", type=Path, default=Path("output"), help="the folder for figures")
    parser.add_argument("--full", action="store_true", help="simulate at the paper's own size")
    args = parser.parse_args()
    args.out.mkdir(parents=True, exist_ok=True)
    return args


def save(ax, path):
    figure = np.ravel(ax)[0].figure
    figure.savefig(path, dpi=90)
    plt.close(figure)
    print(f"Wrote {path}")


def panels(rows, columns, **options):
    size = (4.6 * columns, 3.6 * rows)
    return plt.subplots(rows, columns, figsize=size, layout="constrained", **options)[1].ravel()


def beside(title, printed, recomputed):
    """Print each of a paper's columns beside survmix's."""
    printed = pd.DataFrame(printed, index=recomputed.index)
    both = {
        (name, source): table[name]
        for name in printed
        for source, table in (("printed", printed), ("survmix", recomputed))
    }
    print(f"\n{title}\n{pd.DataFrame(both).to_string(float_format='{:.5g}'.format)}")


def estimates_beside(title, printed, fits):
    """Print each family's estimates and standard errors, in the paper's own parameters."""
    found = pd.concat({name: fits[name].natural_params(form="paper") for name in printed})
    estimates, errors = map(np.concatenate, zip(*printed.values(), strict=True))
    beside(f"{title}, the estimates", {"estimate": estimates, "se": errors}, found)


def simulate(title, family, printed, args, most, **options):
    """Repeat a simulation table: its first `most` settings, or all of them at full size."""
    printed = pd.read_csv(PRINTED / printed)
    names = list(printed.columns[1:-4])
    settings = (
        printed[names].drop_duplicates()[: None if args.full else most].reset_index(drop=True)
    )
    if args.full:
        options |= {"n_jobs": -1, "checkpoint": args.out / f"{family}-study"}
    table = survmix.simulation_study(
        family, settings.to_dict("records"), printed["n"].unique(), **options
    )
    keys = [*names, "n", "estimator", "parameter"]
    found = table.join(settings, on="setting").set_index(keys)
    beside(f"{title}, {options['runs']} runs", printed.set_index(keys).loc[found.index], found)
    print("\nThe same runs by measures that stay finite at a limit")
    wanted = "^(truth|median_bias|link_median_error|coverage|share_[a-z]+)$"
    print(found.filter(regex=wanted).round(3).to_string())
    return table
