"""Draw the manual's pictures. Most are drawn by the code that stands above them in their page."""

import contextlib
import io
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pages
from PIL import Image

import survmix
from survmix import plots
from survmix.distributions import hmw, lhmw, loglogistic


def save(path: Path) -> None:
    """Write the current figure, with few enough colours to keep the file small."""
    plt.savefig(drawn := io.BytesIO(), dpi=100)
    Image.open(drawn).convert("RGB").quantize(256).save(path, optimize=True)
    print("Wrote", path)


def draw_page(page: Path) -> None:
    """Run a page's code if it draws any picture, and save those."""
    found, names = pages.snippets(page), {}
    if not any(picture for _, picture in found):
        return
    with pages.scratch_folder():
        for code, picture in found:
            with contextlib.redirect_stdout(io.StringIO()):
                exec(code, names)
            if picture:
                save(page.parent / picture)
            plt.close("all")


def draw_limits() -> None:
    """Draw a pair of mirrors, a path to a limit and a spike."""
    left, middle, right = plt.subplots(1, 3, figsize=(12, 3.5), layout="constrained")[1]
    mirrors = {"alpha = 0.1": hmw(0.1, 2, 2, 0.02), "alpha = 10": hmw(10, 2, 0.2, 0.98)}
    plots.density(mirrors, np.linspace(0, 3.2, 300), left)
    left.set_title("Mirrors: one law, two names")

    path = {f"theta = 1e-{k}": hmw(0, 3 / (c := k * np.log(10)), c, 10.0**-k) for k in (2, 5, 30)}
    plots.density({**path, "log-logistic": loglogistic(3, 1)}, np.linspace(0.05, 3, 200), middle)
    middle.set_title("A limit: closing in on a simpler law")

    times = np.random.default_rng(5).weibull(1.5, 30)
    fit = survmix.LHMW(times).fit()
    spike, x = fit.optima.iloc[0], np.linspace(0.01, 1.15 * times.max(), 900)
    params = spike[["alpha", "theta", "Intercept", "sigma"]].astype(float)
    density = lhmw.pdf(np.log(x), *params) / x
    right.plot(x, density, "--", color="black", label=f"spike: {spike['llf']:.1f}")
    right.plot(times, np.zeros(30), "|", color="black", markersize=12)
    plots.density({f"estimate: {fit.llf:.1f}": fit}, x, right)
    right.set_title("A spike, and its log-likelihood")
    save(pages.ROOT / "docs/figures/limits.png")


if __name__ == "__main__":
    draw_limits()
    for page in pages.PAGES:
        draw_page(page)
