"""What kind of fit it is, in plain words."""

from __future__ import annotations

import numpy as np

from ..errors import listing
from ..families.family import FAMILIES
from ..likelihood.estimate import Estimate
from ..numerics.newton import Status

# A rival this close in log-likelihood lies inside the 95% profile intervals.
_CLOSE = 1.92


def _joined(items: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(items[:-1]), items[-1]]))


def problems(estimate: Estimate) -> list[str]:
    """Return the reasons not to trust the estimate. Each is also a warning."""
    spec, found = estimate.spec, []
    if estimate.infinite:
        named = _joined([f"{name} ({value:+})" for name, value in estimate.infinite.items()])
        found.append(
            f"The coefficient of {named} is infinite: a level or group has no events (or only "
            "left-censored ones), so the likelihood keeps rising. The value shown is merely where "
            "the search stopped. Merge that level with another, or use a profile interval."
        )
    elif estimate.status == Status.EDGE:
        found.append(
            "The fit did not converge: the likelihood is still rising where a shape parameter "
            "reaches the end of the range that a float can hold. This is the best fit within that "
            "range. Try another family."
        )
    elif not estimate.converged:
        found.append(
            "The fit did not converge: the likelihood levels off or keeps rising as some parameter "
            "runs to infinity, so these data do not determine the model, and its standard errors "
            "mean nothing. Try a simpler family or fewer terms."
        )
    with np.errstate(all="ignore"):
        linked = spec.linked(estimate.working)
        again = np.array(
            [p.link.forward(x) for p, x in zip(spec.parameters, spec.unlink(linked), strict=True)]
        )
        lost = np.abs(again - linked) > 1e-4 * np.maximum(np.abs(linked), 1)
    lost &= np.isinf(again) & estimate.converged
    if lost.any():
        found.append(
            f"{listing(np.array(spec.names)[lost].tolist())} cannot be held in a float, and is "
            "shown rounded to an end of its range. Predictions are not affected. Rescale time and "
            "centre the covariates, or use LHMW."
        )
    return found


def _at_limit(estimate: Estimate) -> str:
    spec, limit = estimate.spec, estimate.limit
    assert limit is not None
    name, sigma = spec.family.limit_name(limit), spec.family.baseline.sigma
    title, call = FAMILIES[name].title if name in FAMILIES else name, f'family="{name}"'
    if sigma is not None and name in FAMILIES and FAMILIES[name].baseline.sigma is None:
        title, call = f"{title} (shape {1 / sigma:g})", f'{call}, fixed={{"sigma": {sigma:g}}}'
    pinned = [x for x in limit.pinned if x not in estimate.fixed]
    count = estimate.free - sum(len(spec.columns[x].names) for x in pinned)
    said = (
        f"The data support the simpler {title} model ({call}), whose AIC is "
        f"{2 * count - 2 * estimate.llf:.2f} with {count} parameters. The best "
        f"{spec.family.name} "
        "fit lies on the edge where it becomes that model, which is an ordinary result."
    )
    said += limit.note and f" {limit.note}"
    if pinned:
        many = len(pinned) > 1
        said += (
            f" {_joined(pinned)} {'are' if many else 'is'} pinned there and not estimated, so "
            f"{'they have' if many else 'it has'} no standard error."
        )
    return (
        said
        + f" The other estimates, predictions and standard errors are those of the {title} model."
    )


def remarks(estimate: Estimate) -> list[str]:
    """Return what a reader should know about a fit that is sound."""
    found = [] if estimate.limit is None else [_at_limit(estimate)]
    others = [x for x in estimate.candidates if not x.selected]
    higher = [x for x in others if x.llf > estimate.llf + 1e-3]
    if spike := next((x for x in higher if x.spike), None):
        found.append(
            f"A higher spike on the last failures (log-likelihood {spike.llf:.2f}) was rejected; "
            "see `optima`."
        )
    if edge := next((x for x in higher if not x.spike), None):
        found.append(
            f"The log-likelihood reaches {edge.llf:.2f} as a shape grows without a maximum; see "
            "`optima`."
        )
    if any(x.selected and x.spike for x in estimate.candidates):
        found.append(
            "The fixed values leave no regular fit: this one is a spike on the last failures."
        )
    free = [shape.name for shape in estimate.spec.shapes if shape.name not in estimate.fixed]
    if estimate.converged and set(free) - set(estimate.limit.pinned if estimate.limit else ()):
        rival = next((x for x in others if not x.spike and x.llf > estimate.llf - _CLOSE), None)
        errors = np.linalg.norm(
            estimate.linked_root[[estimate.spec.names.index(x) for x in free]], axis=1
        )
        advice = 'Wald intervals mislead here: use conf_int(method="profile").'
        if rival is not None:
            what = "another maximum" if rival.limit is None else f"the {rival.limit} limit"
            found.append(
                f"The shape is weakly identified: {what} is only "
                f"{abs(estimate.llf - rival.llf):.2f} lower in log-likelihood. {advice}"
            )
        elif not estimate.spec.family.limits and errors.max() > 2:
            found.append(f"The shape is weakly identified. {advice}")
    if estimate.fixed:
        found.append(
            "Fixed, not estimated: "
            f"{', '.join(f'{name} = {x:g}' for name, x in estimate.fixed.items())}."
        )
    return found
