"""The example data sets. Sources and licences are in ``datasets/README.md``."""

from __future__ import annotations

from pathlib import Path

import pandas as pd

__all__ = [
    "load_colon",
    "load_fatigue",
    "load_genfan",
    "load_glass",
    "load_imotor",
    "load_kidney",
    "load_leukemia",
    "load_lung",
    "load_mgus2",
    "load_mgus2_causes",
]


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

    Examples
    --------
    >>> survmix.datasets.load_glass().shape
    (63, 1)
    """
    return _read("glass")


def load_fatigue() -> pd.DataFrame:
    """Load the fatigue lives of 101 aluminium coupons (Birnbaum and Saunders, 1969).

    Returns
    -------
    pandas.DataFrame
        One column, ``cycles``, in thousands. Nothing is censored.

    Examples
    --------
    >>> survmix.datasets.load_fatigue().shape
    (101, 1)
    """
    return _read("fatigue")


def load_leukemia() -> pd.DataFrame:
    """Load the survival times of 43 leukemia patients (Bryson and Siddiqui, 1969).

    Returns
    -------
    pandas.DataFrame
        One column, ``days``. Nothing is censored.

    Examples
    --------
    >>> survmix.datasets.load_leukemia().shape
    (43, 1)
    """
    return _read("leukemia")


def load_kidney() -> pd.DataFrame:
    """Load 76 times to catheter infection, from R's survival package.

    Returns
    -------
    pandas.DataFrame
        ``time`` in days, ``status`` (1 is an infection), the patient's ``id``, and covariates.

    Examples
    --------
    >>> survmix.datasets.load_kidney().shape
    (76, 7)
    """
    return _read("kidney")


def load_lung() -> pd.DataFrame:
    """Load the survival times of 228 lung cancer patients, from R's survival package.

    Returns
    -------
    pandas.DataFrame
        ``time`` in days, ``status`` (1 is censored, 2 is dead), and covariates with gaps.

    Examples
    --------
    >>> survmix.datasets.load_lung().shape
    (228, 10)
    """
    return _read("lung")


def load_mgus2() -> pd.DataFrame:
    """Load the follow-up of 1,384 patients with gammopathy, from R's survival package.

    Returns
    -------
    pandas.DataFrame
        ``futime`` in months, ``death`` (1 is dead), and covariates.

    Examples
    --------
    >>> survmix.datasets.load_mgus2().shape
    (1384, 11)
    """
    return _read("mgus2")


def load_colon() -> pd.DataFrame:
    """Load the times to recurrence of 929 colon cancer patients, from R's survival package.

    About half never have one, so the data suit a model with a cured share.

    Returns
    -------
    pandas.DataFrame
        ``time`` in days, ``status`` (1 is a recurrence), the treatment ``rx``, ``node4`` (1 is
        more than four positive lymph nodes) and ``sex`` (1 is male).

    Examples
    --------
    >>> survmix.datasets.load_colon().shape
    (929, 5)
    """
    return _read("colon")


def load_genfan() -> pd.DataFrame:
    """Load the service lives of 70 diesel generator fans, from R's survival package.

    Returns
    -------
    pandas.DataFrame
        ``hours``, and ``status`` (1 is a failure).

    Examples
    --------
    >>> survmix.datasets.load_genfan().shape
    (70, 2)
    """
    return _read("genfan")


def load_imotor() -> pd.DataFrame:
    """Load an accelerated life test of the insulation of 40 motors, from R's survival package.

    Returns
    -------
    pandas.DataFrame
        ``temp`` in degrees Celsius, ``time`` in hours, and ``status`` (1 is a failure).

    Examples
    --------
    >>> survmix.datasets.load_imotor().shape
    (40, 3)
    """
    return _read("imotor")


def load_mgus2_causes() -> pd.DataFrame:
    """Load the patients of `load_mgus2`, with competing outcomes and expected death rates.

    Returns
    -------
    pandas.DataFrame
        ``etime``, the months to the first outcome, and its ``cause``: censored, death or pcm;
        ``futime``, ``death``, ``age`` and ``sex``; and ``expected``, the monthly death rate at
        ``futime`` of the United States population (R's ``survexp.us``).

    Examples
    --------
    >>> survmix.datasets.load_mgus2_causes().shape
    (1384, 7)
    """
    return _read("mgus2_causes")
