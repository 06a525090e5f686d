"""What kind of fit it is, in plain words."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from ..errors import listing
from ..families.cure import CURE, NONMIXTURE
from ..families.family import FAMILIES
from ..families.frailty import VARIANCE
from ..likelihood.estimate import Estimate
from ..numerics.newton import Status

# A rival this close in log-likelihood lies inside the 95% profile intervals.
_CLOSE = 1.92
# With more of the failures still to come than this, the curve has not levelled off.
_PENDING = 0.1
# The logit of a cured share that is on its way to zero.
_VANISHED = -100.0


def _joined(items: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(items[:-1]), items[-1]]))


def problems(estimate: Estimate) -> list[str]:
    """Return the reasons not to trust the estimate. Each is also a warning."""
    found = []
    if estimate.infinite:
        named = _joined([f"{name} ({value:+})" for name, value in estimate.infinite.items()])
        found.append(
            f"The coefficient of {named} is infinite: a level or group has no events (or only "
            "left-censored ones), so the likelihood keeps rising. The value shown is merely where "
            "the search stopped. Merge that level with another, or use a profile interval."
        )
    elif estimate.has_threshold and estimate.status == Status.EDGE:
        found.append(
            "The fit did not converge: it runs to an edge with no named law, where lifetimes stop "
            "dead at the first or last one seen. The log-likelihood is that of the edge, but the "
            "location has no standard error and nothing beyond the data can be predicted. Prefer "
            "another family."
        )
    elif not estimate.converged and _has_no_cure(estimate):
        found.append(
            "The fit did not converge: the cured share runs to zero, and this model then tends to "
            "a law with no name. It is best with no cure, and its standard errors mean nothing. "
            'Fit without `cure`, or with cure_type="mixture".'
        )
    elif estimate.status == Status.EDGE:
        found.append(
            "The fit did not converge: it runs to an edge with no named law, and the likelihood is "
            "still rising where a shape parameter reaches the end of the range that can be "
            "computed. This is the best fit within that range. Try another family."
        )
    elif not estimate.converged:
        found.append(
            "The fit did not converge: the likelihood levels off or keeps rising as some parameter "
            "runs to infinity, so these data do not determine the model, and its standard errors "
            "mean nothing. Try a simpler family or fewer terms."
        )
        if CURE.name in estimate.spec.slices and not estimate.spec.is_constant(CURE.name):
            found[-1] += (
                " With a formula for the cure, the usual cause is that the share goes to 0 or 1 in "
                "some rows, which shows as a huge logit(cure) slope."
            )
    if estimate.converged and (lost := _lost_to_rounding(estimate)):
        found.append(
            f"{listing(lost)} cannot be held in a float, and is "
            "shown rounded to an end of its range. Predictions are not affected. Rescale time and "
            "centre the covariates, or use LHMW."
        )
    return found


def _has_no_cure(estimate: Estimate) -> bool:
    """Return whether a non-mixture cure has all but vanished at the mean row, yet is not pinned."""
    spec = estimate.spec
    if NONMIXTURE not in spec.chain.steps or CURE.name in estimate.fixed:
        return False
    return bool(-np.inf < estimate.working[spec.slices[CURE.name].start] < _VANISHED)


def _lost_to_rounding(estimate: Estimate) -> list[str]:
    """Return the parameters that a float cannot tell from an end of their range."""
    spec = estimate.spec
    with np.errstate(all="ignore"):
        return [
            parameter.name
            for parameter, x in zip(spec.parameters, spec.linked(estimate.working), strict=True)
            if math.isfinite(x) and math.isinf(parameter.link.forward(parameter.link.inverse(x)))
        ]


def _simpler(estimate: Estimate) -> tuple[str, str]:
    """Return the title of the model at the estimate's limit, and the arguments that fit it."""
    family, limit = estimate.spec.family, estimate.limit
    assert limit is not None
    name, sigma = family.plain_name(limit), family.baseline.sigma
    known = family if name == family.name else FAMILIES.get(name)
    title, call = known.title if known else name, f'family="{name}"'
    if sigma is not None and known and known.baseline.sigma is None:
        title, call = f"{title} (shape {1 / sigma:g})", f'{call}, fixed={{"sigma": {sigma:g}}}'
    effects = limit.chain.effect.name if limit.chain.effect else family.options.effects
    if effects != ((known.origin or known).options.effects if known else "time"):
        call += f', effects="{effects}"'
    steps = {CURE.name: "a cured share", VARIANCE.name: "frailty()"}
    for word, names in (("with", limit.chain.names), ("without", limit.pinned)):
        if listed := [steps[name] for name in names if name in steps]:
            call += f", {word} {_joined(listed)}"
    return title, call


def _at_threshold(estimate: Estimate) -> str:
    assert estimate.limit is not None and estimate.limit.threshold is not None
    edge = estimate.limit.threshold
    return (
        f"The best {estimate.spec.family.name} fit lies on the edge where it becomes the "
        f"{edge.threshold.capitalize()} law: nothing fails before a threshold, which is at the "
        f"first failure. {_joined(list(edge.pinned))} is pinned near zero, where only its ratio to "
        "sigma matters. A threshold has no standard error, so the location has none, and intervals "
        "treat it as known. Use the bootstrap, or prefer another family."
    )


def at_limit(estimate: Estimate) -> str:
    """Say which simpler model an estimate on a limit has become, and what follows from that."""
    spec, limit = estimate.spec, estimate.limit
    assert limit is not None
    if limit.threshold is not None:
        return _at_threshold(estimate)
    title, call = _simpler(estimate)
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


def _rejected(estimate: Estimate) -> Iterator[str]:
    """Yield what the search met above the estimate, or below one that has a threshold."""
    higher = [x for x in estimate.candidates if not x.selected and x.llf > estimate.llf + 1e-3]
    if spike := next((x for x in higher if x.spike), None):
        yield (
            f"A higher spike on the last failures (log-likelihood {spike.llf:.2f}) was rejected; "
            "see `optima`."
        )
    if edge := next((x for x in higher if not x.spike), None):
        yield (
            f"The log-likelihood reaches {edge.llf:.2f} as a shape grows without a maximum; see "
            "`optima`."
        )
    inside = (x for x in estimate.candidates if x.converged and x.limit is None)
    regular = [x.llf for x in inside if not (x.selected or x.spike)]
    if estimate.has_threshold and regular:
        yield (
            f"The best interior maximum has the log-likelihood {max(regular):.2f}; see "
            "`optima`. Ties at the first or last time, as from rounding, favour a threshold."
        )
    if any(x.selected and x.spike for x in estimate.candidates):
        yield "The fixed values leave no regular fit: this one is a spike on the last failures."


def _weak_shape(estimate: Estimate) -> Iterator[str]:
    """Yield a remark if the shapes of the baseline or generator are barely determined."""
    spec, pinned = estimate.spec, estimate.limit.pinned if estimate.limit else {}
    own = (*spec.chain.baseline.names, *spec.chain.generator.names)
    free = [spec.names.index(x) for x in own if x not in estimate.fixed and x not in pinned]
    if not (estimate.converged and free):
        return
    # A rival that differs only in having no cure or frailty says nothing against the shapes.
    same = {
        spec.family.limit_name(x)
        for x in spec.family.limits
        if {n for n in x.pinned if n in own} == {n for n in pinned if n in own}
        and x is not estimate.limit
    }
    rivals = (x for x in estimate.candidates if not (x.selected or x.spike or x.limit in same))
    rival = next((x for x in rivals if x.llf > estimate.llf - _CLOSE), None)
    # A shape without a link is measured against its own size.
    sizes = [
        max(abs(estimate.params[i]), 1) if spec.parameters[i].valid[0] < 0 else 1 for i in free
    ]
    errors = np.linalg.norm(estimate.linked_root[free], axis=1) / sizes
    advice = 'Wald intervals mislead here: use conf_int(method="profile").'
    if rival is not None:
        what = "another maximum" if rival.limit is None else f"the {rival.limit} limit"
        yield (
            f"The shape is weakly identified: {what} is only "
            f"{abs(estimate.llf - rival.llf):.2f} lower in log-likelihood. {advice}"
        )
    elif not spec.chain.generator.edges and errors.max() > 2:
        yield f"The shape is weakly identified. {advice}"


def _about_cure(estimate: Estimate) -> Iterator[str]:
    if estimate.spec.family.options.cure is None or CURE.name in estimate.fixed:
        return
    gain = estimate.llf - estimate.llf_without(CURE.name)
    is_free = estimate.limit is None or CURE.name not in estimate.limit.pinned
    if estimate.pending > _PENDING:
        yield (
            f"Follow-up is too short to tell a cured share from a long tail: "
            f"{estimate.pending:.0%} of the failures that this model expects come after the last "
            "time seen. The share depends on the family, so compare several."
        )
    elif is_free and gain < _CLOSE:
        yield (
            "Follow-up is too short to tell a cured share from a long tail: the model without one "
            f"is only {gain:.2f} lower in log-likelihood."
        )


def remarks(estimate: Estimate) -> list[str]:
    """Return what a reader should know about a fit that is sound, besides its limit."""
    found = [*_rejected(estimate), *_weak_shape(estimate), *_about_cure(estimate)]
    if estimate.is_restrained:
        found.append(
            "The unrestricted spline would let survival rise. This is the best one that does not, "
            "so its hazard touches zero. Wald intervals ignore that and can be far too wide: use "
            'conf_int(method="profile") or the bootstrap, or try fewer knots.'
        )
    if estimate.fixed:
        found.append(f"Fixed, not estimated: {', '.join(_held(estimate))}.")
    return found


def _held(estimate: Estimate) -> list[str]:
    """Return each fixed value, followed by that of the usual parameter that it stands for."""
    spec, found = estimate.spec, {name: f"{name} = {x:g}" for name, x in estimate.fixed.items()}
    for alias in spec.family.aliases():
        synonym = spec.synonyms.get(alias.name)
        if synonym and alias.per is None and (target := synonym.target.name) in found:
            found[target] += f" ({alias.name} = {synonym.from_target(estimate.fixed[target]):g})"
    return list(found.values())
