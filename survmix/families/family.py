"""A family: a named chain, with the options that lengthen it."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import NamedTuple, SupportsIndex

from ..data.observations import LOCATION
from ..errors import ParameterError, check_choice
from . import forms
from .alpha_power import ALPHA_POWER
from .baselines import EXPONENTIAL, LOGLOGISTIC, LOGNORMAL, RAYLEIGH, WEIBULL, is_weibull
from .birnbaum_saunders import BIRNBAUM_SAUNDERS
from .burr import BURR
from .chain import Chain, Limit
from .clocks import LINEAR, Spline
from .cure import CURES
from .effects import EFFECTS
from .exponentiated import EXPONENTIATED
from .expweibull import EXPWEIBULL
from .forms import FORMS, Form, Forms
from .frailty import FRAILTY
from .frechet import FRECHET
from .gamma import GAMMA, GENGAMMA
from .gompertz import GOMPERTZ
from .harmonic import HARMONIC
from .marshall_olkin import MARSHALL_OLKIN
from .moap import MOAP
from .plain import NONE, ODDS
from .records import EFFECT, SIGMA, Baseline, Step
from .scales import SCALES, Alias

GENERATORS = {g.name: g for g in (NONE, HARMONIC, MARSHALL_OLKIN, ALPHA_POWER, MOAP, EXPONENTIATED)}
#: The baseline whose z is each scale of a spline.
SPLINE_SCALES = {"hazard": WEIBULL, "odds": LOGLOGISTIC, "probit": LOGNORMAL}


class Options(NamedTuple):
    """What a model adds to its family's generator and baseline."""

    effects: str = "time"
    #: A spline's knots as log times, the boundary ones included. They are () until they are placed.
    knots: tuple[float, ...] | None = None
    #: ``"mixture"`` or ``"nonmixture"``.
    cure: str | None = None
    has_frailty: bool = False
    #: Whether estimates range over both halves of the generator's mirror.
    is_whole: bool = False


@dataclass(frozen=True, eq=False)
class Family:
    """A generator applied to a baseline. Make one with `make_family`.

    Examples
    --------
    >>> family = survmix.families.make_family("harmonic", "weibull")
    >>> family.generator.name, family.baseline.name
    ('harmonic', 'weibull')
    """

    name: str
    generator: Step
    baseline: Baseline
    title: str
    forms: Forms = Forms()  # noqa: RUF009
    options: Options = Options()  # noqa: RUF009
    #: The family as it was before it was given other options.
    origin: Family | None = None

    def __reduce_ex__(self, protocol: SupportsIndex) -> tuple[object, ...]:
        if self.origin is not None:
            return Family.with_options, (self.origin, self.options)
        if FAMILIES.get(self.name) is self:
            return get_family, (self.name,)
        baseline = self.baseline.name if self.is_built_in else self.baseline
        return make_family, (self.generator.name, baseline, self.name)

    def __repr__(self) -> str:
        return f"Family({self.name!r})"

    @property
    def is_built_in(self) -> bool:
        """Whether the baseline is one of survmix's own."""
        return BASELINES.get(self.baseline.name) is self.baseline

    @property
    def is_spline(self) -> bool:
        """Whether z is a spline of log time."""
        return self.options.knots is not None

    def with_options(self, options: Options) -> Family:
        """Return the family with other options."""
        origin = self.origin or self
        return origin if options == origin.options else _with_options(origin, options)

    @cached_property
    def chain(self) -> Chain:
        """The parts of the law."""
        options, generator = self.options, self.generator
        steps = (
            generator.whole if options.is_whole else generator,
            None if self.is_spline else EFFECTS[options.effects],
            CURES[options.cure] if options.cure else None,
            FRAILTY if options.has_frailty else None,
        )
        return Chain(
            self.baseline.apart_from(generator.names),
            tuple(step for step in steps if step is not None),
            Spline(options.knots) if options.knots else LINEAR,
        )

    @property
    def scale(self) -> str:
        """The key in `SCALES` of the parameters that papers give this family."""
        return "location" if self.is_spline else self.baseline.scale

    def order(self, scale: str) -> tuple[str, ...]:
        """Return the shapes and a scale's parameters, in the papers' order."""
        shapes, own = (*self.generator.names, *self.chain.baseline.names), SCALES[scale].names
        return tuple(sorted((*shapes, *own))) if SCALES[scale].shift else (*shapes, *own)

    def aliases(self, form: str = "usual") -> tuple[Alias, ...]:
        """Return the parameters of the law, in one of the `FORMS`."""
        check_choice("form", form, FORMS)
        own = {x.name: Alias.of(x) for x in self.chain.parameters if x is not EFFECT}
        if self.baseline.sigma is not None:
            del own[SIGMA.name]
        listed = [own[x] if isinstance(x, str) else x for x in self._form(form)]
        listed = [x for x in listed if x.source in own]
        covered = {LOCATION, *(alias.source for alias in listed)}
        return (*listed, *(alias for name, alias in own.items() if name not in covered))

    def _form(self, form: str) -> Form:
        declared = (form == "paper" and self.forms.paper) or self.forms.usual
        if declared and (form != "distribution" or self.is_spline):
            return declared
        scaled = {alias.name: alias for alias in SCALES[self.scale].aliases}
        return tuple(scaled.get(name, name) for name in self.order(self.scale))

    @property
    def limits(self) -> tuple[Limit, ...]:
        """The limits to fit."""
        return self.chain.limits

    def plain_name(self, limit: Limit) -> str:
        """Return the name of the generator and baseline that the family has at a limit."""
        generator, baseline = limit.chain.generator, limit.chain.baseline
        if limit.threshold is not None:
            return _joined(generator, limit.threshold.threshold)
        if generator is self.chain.generator and baseline is self.chain.baseline:
            return self.name
        if generator is ODDS:
            return LOGLOGISTIC.name
        own = self.baseline if baseline is self.chain.baseline else baseline
        for candidate in (own, WEIBULL if is_weibull(own) else None):
            for other in FAMILIES.values():
                if other.generator.name == generator.name and other.baseline is candidate:
                    return other.name
        return _joined(generator, baseline.name)

    def limit_name(self, limit: Limit) -> str:
        """Return the name of the model that this one becomes at a limit."""
        kept = [
            "frailty" if step is FRAILTY else "cure"
            for step in limit.chain.steps[1:]
            if step.coordinates
        ]
        return " with ".join(filter(None, [self.plain_name(limit), " and ".join(kept)]))


@lru_cache(maxsize=512)
def _with_options(family: Family, options: Options) -> Family:
    baseline = SPLINE_SCALES[options.effects] if family.is_spline else family.baseline
    return replace(family, baseline=baseline, options=options, origin=family)


def _joined(generator: Step, baseline: str) -> str:
    return baseline if generator is NONE else f"{generator.name}-{baseline}"


FAMILIES = {
    family.name: family
    for family in (
        Family("exponential", NONE, EXPONENTIAL, "exponential", forms.BY_RATE),
        Family("rayleigh", NONE, RAYLEIGH, "Rayleigh"),
        Family("weibull", NONE, WEIBULL, "Weibull", forms.OF_WEIBULL),
        Family("lognormal", NONE, LOGNORMAL, "log-normal", forms.OF_LOGNORMAL),
        Family("loglogistic", NONE, LOGLOGISTIC, "log-logistic", forms.OF_LOGLOGISTIC),
        Family("hmw", HARMONIC, WEIBULL, "harmonic mixture Weibull"),
        Family("moapr", MOAP, RAYLEIGH, "Marshall-Olkin alpha power Rayleigh"),
        Family("moew", MARSHALL_OLKIN, WEIBULL, "Marshall-Olkin Weibull", forms.OF_MOEW),
        Family("mor", MARSHALL_OLKIN, RAYLEIGH, "Marshall-Olkin Rayleigh"),
        Family("apr", ALPHA_POWER, RAYLEIGH, "alpha power Rayleigh"),
        Family("gr", EXPONENTIATED, RAYLEIGH, "exponentiated Rayleigh"),
        Family("moape", MOAP, EXPONENTIAL, "Marshall-Olkin alpha power exponential"),
        Family("moapw", MOAP, WEIBULL, "Marshall-Olkin alpha power Weibull"),
        Family("gamma", NONE, GAMMA, "gamma", forms.OF_GAMMA),
        Family("gengamma", NONE, GENGAMMA, "generalised gamma", forms.OF_GENGAMMA),
        Family("gompertz", NONE, GOMPERTZ, "Gompertz", forms.OF_GOMPERTZ, Options("hazard")),
        Family("burr", NONE, BURR, "Burr XII", forms.OF_BURR),
        Family("expweibull", NONE, EXPWEIBULL, "exponentiated Weibull", forms.OF_EXPWEIBULL),
        Family("frechet", NONE, FRECHET, "Fréchet", forms.BY_SCALE),
        Family(
            "birnbaum_saunders",
            NONE,
            BIRNBAUM_SAUNDERS,
            "Birnbaum-Saunders",
            forms.OF_BIRNBAUM_SAUNDERS,
        ),
        Family(
            "spline",
            NONE,
            WEIBULL,
            "Royston-Parmar spline",
            forms.OF_SPLINE,
            Options("hazard", knots=()),
        ),
    )
}
BASELINES = {family.baseline.name: family.baseline for family in FAMILIES.values()}
#: R's names, in lower case.
SYNONYMS = {
    "exp": FAMILIES["exponential"],
    "lnorm": FAMILIES["lognormal"],
    "loggaussian": FAMILIES["lognormal"],
    "llogis": FAMILIES["loglogistic"],
    "weibullph": FAMILIES["weibull"].with_options(Options("hazard")),
}


def get_family(family: str | Family | Baseline) -> Family:
    """Return a family given by name, as itself or as a bare baseline."""
    if isinstance(family, Family):
        return family
    if isinstance(family, Baseline):
        return make_family(NONE.name, family)
    name = family.lower() if isinstance(family, str) else family
    if isinstance(name, str) and name in SYNONYMS:
        return SYNONYMS[name]
    check_choice("family", name, FAMILIES)
    return FAMILIES[name]


def make_family(generator: str, baseline: str | Baseline, name: str | None = None) -> Family:
    """Apply a generator to a baseline, for use as ``family=``.

    Parameters
    ----------
    generator : {"harmonic", "marshall_olkin", "alpha_power", "moap", "exponentiated", "none"}
        The generator.
    baseline : str or Baseline
        A built-in family without a generator, by name, or a baseline of your own.
    name : str, optional
        The name in summaries and tables.

    Returns
    -------
    Family

    Examples
    --------
    >>> family = survmix.families.make_family("marshall_olkin", "lognormal")
    >>> survmix.fit("cycles ~ 1", survmix.datasets.load_fatigue(), family).params.index.tolist()
    ['Intercept', 'sigma', 'theta']
    """
    check_choice("generator", generator, GENERATORS)
    if not isinstance(baseline, Baseline):
        if baseline in FAMILIES and FAMILIES[baseline].is_spline:
            raise ParameterError("A spline takes no generator. Give it more knots instead.")
        check_choice("baseline", baseline, BASELINES)
        baseline = BASELINES[baseline]
    name = name or _joined(GENERATORS[generator], baseline.name)
    known = FAMILIES.get(name)
    if known and known.generator.name == generator and known.baseline is baseline:
        return known
    return _made(name, GENERATORS[generator], baseline)


@lru_cache(maxsize=512)
def _made(name: str, generator: Step, baseline: Baseline) -> Family:
    plain = FAMILIES.get(baseline.name)
    usual = plain.forms.usual if plain and plain.baseline is baseline else None
    if usual:
        # A shape of the baseline whose name the generator takes is renamed, and comes last.
        usual = (*generator.names, *(x for x in usual if x not in generator.names))
    return Family(name, generator, baseline, name, Forms(usual))
