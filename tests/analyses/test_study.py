import os
import threading
import time

import joblib
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special

import survmix
from survmix.analyses import monte_carlo

SMALL = dict(
    family="hmw",
    params=dict(alpha=[0.1, 4], beta=2, lambda_=1, theta=0.25),
    sizes=[40, 60],
    censoring=0.2,
    runs=6,
)


def test_the_exponential_has_known_bias_and_error():
    table = survmix.simulation_study("exponential", {"Intercept": 1.0}, [10, 40], runs=3000)
    n = table["n"]
    # The estimate is the log of the mean of n exponentials.
    bias = special.digamma(n) - np.log(n)
    assert np.all(np.abs(table["bias"] - bias) < 3 * table["bias_mcse"])
    assert np.all(np.abs(table["mse"] - special.polygamma(1, n) - bias**2) < 3 * table["mse_mcse"])
    assert np.all(
        np.abs(table["median_bias"] - np.log(special.gammaincinv(n, 0.5) / n))
        < 3 * table["median_bias_mcse"]
    )
    covered = special.gammainc(n, n * np.exp(1.96 / n**0.5)) - special.gammainc(
        n, n * np.exp(-1.96 / n**0.5)
    )
    assert np.all(np.abs(table["coverage"] - covered) < 3 * table["coverage_mcse"])
    assert_allclose(table["bias_mcse"], np.sqrt(special.polygamma(1, n) / 3000), rtol=0.05)


def test_censoring_covariates_and_the_bootstrap_estimate():
    def signs(rng, n):
        return {"x": np.resize([-1, 1], n)}

    truth = {"lambda_": 2, "x": 0.5}
    table = survmix.simulation_study(
        "exponential", truth, 400, 0.75, 300, covariates=signs, bootstrap=20
    )
    slope = table.query("parameter == 'x'")
    assert slope["estimator"].tolist() == ["mle", "bootstrap"]
    # A quarter of 400 rows fail, and each failure brings one unit of information.
    assert np.all(np.abs(slope["mse"] - 1 / 100) < 3 * slope["mse_mcse"])


def test_truths_are_canonical_and_shares_are_reported():
    table = survmix.simulation_study(**SMALL)
    assert_allclose(table.query("setting == 1 and n == 40")["truth"], [0.25, 2, 4, 0.75])
    assert table.filter(regex="^share_[a-z]+$").sum(axis=1).between(0, 1 + 1e-9).all()
    assert table.equals(survmix.simulation_study(**SMALL, n_jobs=2))


def test_an_interrupted_study_resumes(tmp_path, monkeypatch):
    calls, run = [], monte_carlo.run_batch

    def counted(*task):
        calls.append(task)
        if len(calls) == 3:
            raise KeyboardInterrupt
        return run(*task)

    expected = survmix.simulation_study(**SMALL)
    monkeypatch.setattr(monte_carlo, "run_batch", counted)
    with pytest.raises(KeyboardInterrupt):
        survmix.simulation_study(**SMALL, checkpoint=tmp_path)
    assert survmix.simulation_study(**SMALL, checkpoint=tmp_path).equals(expected)
    assert len(calls) == 5
    with pytest.raises(survmix.DataError, match="other settings"):
        survmix.simulation_study(**SMALL, seed=1, checkpoint=tmp_path)


def test_a_mirrored_truth_is_noted_and_settings_are_named():
    table = survmix.simulation_study(**{**SMALL, "sizes": 40})
    assert table.groupby("label")["note"].first().str.contains("mirrored").to_dict() == {
        "alpha=0.1": False,
        "alpha=4": True,
    }
    assert "alpha=4: The truth was mirrored to alpha=0.25, beta=2, lambda_=4" in str(table)
    assert max(map(len, str(table).splitlines())) <= 100


def test_natural_names_and_link_errors_describe_the_same_runs():
    options = dict(sizes=30, censoring=0.2, runs=10, covariates=["x"], bootstrap=11)
    usual = survmix.simulation_study("weibull", dict(scale=np.e, shape=2, x=1), **options)
    plain = survmix.simulation_study("weibull", dict(Intercept=1, sigma=0.5, x=1), **options)
    assert usual["parameter"].tolist() == ["shape", "scale", "x"] * 2
    plain = plain.iloc[[2, 0, 1, 5, 3, 4]]
    assert_allclose(usual["link_bias"] * ([-1, 1, 1] * 2), plain["link_bias"], atol=1e-8)
    assert_allclose(usual["link_mse"].iloc[1:3], plain["mse"].iloc[1:3])
    assert_allclose(usual["coverage"][:3], plain["coverage"][:3])


@pytest.mark.parametrize(
    ("family", "truth", "options"),
    [
        ("gompertz", dict(shape=-0.02, rate=0.05, x=0.5), dict(covariates=["x"])),
        ("gamma", dict(shape=2, rate=3), dict(censoring=0.3)),
        ("lognormal", dict(meanlog=1, sdlog=0.5, cure=0.3), {}),
        ("loglogistic", dict(shape=2, scale=3, x=-1), dict(covariates=["x"], effects="hazard")),
        ("spline", dict(gamma0=-1, gamma1=1.5, gamma2=0.05), dict(knots=[0.1, 1.5, 9])),
    ],
)
def test_the_wider_models_recover_their_truth(family, truth, options):
    table = survmix.simulation_study(family, truth, 300, runs=30, **options)
    assert table.set_index("parameter")["truth"].to_dict() == pytest.approx(truth)
    assert (table["link_bias"].abs() < 4 * table["link_bias_mcse"]).all()
    assert table["coverage"].min() > 0.8
    assert not table["failed"].any()


def test_a_spline_needs_knots_and_must_rise():
    with pytest.raises(survmix.ParameterError, match="needs `knots`"):
        survmix.simulation_study("spline", dict(gamma0=0, gamma1=1), 10)
    with pytest.raises(survmix.ParameterError, match="no law"):
        survmix.simulation_study("spline", dict(gamma0=0, gamma1=-1), 10, knots=[1, 2])


def test_wrong_names_are_refused():
    with pytest.raises(survmix.ParameterError, match=r"must have \['Intercept', 'sigma'\] or"):
        survmix.simulation_study("weibull", {"shape": 1}, 10)


def test_on_dask_with_a_worker_that_dies(tmp_path):
    distributed = pytest.importorskip("distributed")
    job = {**SMALL, "sizes": list(range(30, 50))}
    fit = survmix.fit("Surv(futime, death) ~ age", survmix.datasets.load_mgus2())
    options = dict(
        host="127.0.0.1",
        dashboard_address=None,
        worker_dashboard_address=None,
        local_directory=tmp_path,
    )
    with distributed.Client(n_workers=2, threads_per_worker=1, **options) as client:
        pids, at_death = client.run(os.getpid), []

        def kill_one():
            deadline = time.monotonic() + 60
            while not list(tmp_path.glob("study/*.npz")) and time.monotonic() < deadline:
                time.sleep(0.005)
            os.kill(next(iter(pids.values())), 9)
            at_death.append(len(list(tmp_path.glob("study/*.npz"))))

        killer = threading.Thread(target=kill_one)
        killer.start()
        with joblib.parallel_config(backend="dask"):
            table = survmix.simulation_study(**job, checkpoint=tmp_path / "study", progress=False)
            replicates = fit.bootstrap(30, seed=0).params
        killer.join()
        assert (
            0 < at_death[0] < 40 and next(iter(pids.values())) not in client.run(os.getpid).values()
        )
    assert table.equals(survmix.simulation_study(**job))
    assert replicates.equals(fit.bootstrap(30, seed=0).params)
