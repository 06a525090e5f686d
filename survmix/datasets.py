"""The example data sets. Sources and licences are in ``datasets/README.md``."""

from __future__ import annotations

from pathlib import Path

import pandas as pd

__all__ = ["load_fatigue", "load_glass", "load_kidney", "load_leukemia", "load_lung", "load_mgus2"]


def _read(name: str) -> pd.DataFrame:
    package = Path(__file__).resolve().parent
    installed = package / "_csv"
    folder = installed if installed.is_dir() else package.parent / "datasets"
    return pd.read_csv(folder / f"{name}.csv")


def load_glass() -> pd.DataFrame:
    """Load the strengths of 63 glass fibres (Smith and Naylor, 1987).

    Returns
    -------
    pandas.DataFrame
        One column, ``strength``. Nothing is censored.
    """
    return _read("glass")


def load_fatigue() -> pd.DataFrame:
    """Load the fatigue lives of 101 aluminium coupons (Birnbaum and Saunders, 1969).

    Returns
    -------
    pandas.DataFrame
        One column, ``cycles``, in thousands. Nothing is censored.
    """
    return _read("fatigue")


def load_leukemia() -> pd.DataFrame:
    """Load the survival times of 43 leukemia patients (Bryson and Siddiqui, 1969).

    Returns
    -------
    pandas.DataFrame
        One column, ``days``. Nothing is censored.
    """
    return _read("leukemia")


def load_kidney() -> pd.DataFrame:
    """Load 76 times to catheter infection, from R's survival package.

    Returns
    -------
    pandas.DataFrame
        ``time`` in days, ``status`` (1 is an infection), the patient's ``id``, and covariates.
    """
    return _read("kidney")


def load_lung() -> pd.DataFrame:
    """Load the survival times of 228 lung cancer patients, from R's survival package.

    Returns
    -------
    pandas.DataFrame
        ``time`` in days, ``status`` (1 is censored, 2 is dead), and covariates with gaps.
    """
    return _read("lung")


def load_mgus2() -> pd.DataFrame:
    """Load the follow-up of 1,384 patients with gammopathy, from R's survival package.

    Returns
    -------
    pandas.DataFrame
        ``futime`` in months, ``death`` (1 is dead), and covariates.
    """
    return _read("mgus2")
