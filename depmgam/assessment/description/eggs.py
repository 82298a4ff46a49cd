"""How the eggs were aged, and their mortality and production estimated."""

from depmgam.assessment.description.formulas import smooths_in_words, terms_in_words
from depmgam.eggs import EggProduction
from depmgam.eggs.ageing.cohorts import OLDEST_SHARE_OF_HATCHING, YOUNGEST_HOURS
from depmgam.eggs.ageing.staged_eggs import INSIDE_WINDOW
from depmgam.printing import listed
from depmgam.survey import Survey
from depmgam.survey.settings import Settings
from depmgam.survey.settings.eggs import EggSettings


def development(survey: Survey) -> str:
    """The model of development, and the time of spawning, as the settings state them."""
    ageing = survey.settings.ageing
    samples = ""
    if (incubation := survey.incubation) is not None:
        low, high = incubation["temp"].min(), incubation["temp"].max()
        samples = f"fitted to {len(incubation)} incubation samples at {low:g} to {high:g} °C"
    pace = f"Eggs were taken to differ in their pace of development with a CV of {ageing.pace_cv:.0%}."
    if ageing.stage_end_hours is not None:
        model = f"The age at which each stage ends was given, not estimated. {pace}"
    elif ageing.curve is not None:
        source = samples if ageing.curve == "fit" else "with given coefficients"
        model = (
            f"The mean age of each stage at each temperature followed the curve of Lo (1985), {source}. "
            f"{pace}"
        )
    else:
        model = (
            "The chance that an egg is in each stage, given its age and the temperature, came from a "
            f"continuation-ratio model (ICES 2004), {samples}."
        )
    if ageing.peak_hour is None:
        return f"{model} Spawning was taken to be spread evenly over the day."
    hour, minute = divmod(round(ageing.peak_hour * 60) % 1440, 60)
    clock = "UTC" if ageing.peak_clock == "utc" else "solar time"
    return (
        f"{model} Spawning was stated to peak at {hour:02}:{minute:02} {clock}, with a standard deviation of "
        f"{ageing.peak_sd:g} h."
    )


def mortality(settings: EggSettings) -> str:
    rate = settings.mortality
    decay = "Eggs were assumed to die at a rate, Z, that does not change with their age."
    if rate.value is not None:
        error = f", with a standard error of {rate.se:g}" if rate.se else ""
        return f"{decay} It was not estimated, but fixed at {rate.value:g} per day{error}."
    if settings.estimator == "cohorts" and not rate.pool:
        source = "as the slope of the model below in age, with ageing and fitting repeated until it settled"
    else:
        source = (
            "from the shares of the stages in each tow, which do not depend on how many eggs were spawned"
        )
    if rate.varies:
        return f"{decay} Z was allowed {terms_in_words(rate.formula)}, and was estimated {source}."
    others = "one other survey" if len(rate.pool) == 1 else f"{len(rate.pool)} other surveys"
    return f"{decay} One rate was estimated for the survey{f' and {others}' * bool(rate.pool)}, {source}."


def production(settings: Settings, fitted: EggProduction) -> str:
    eggs, fit = settings.eggs, fitted.fit
    if fit is None:
        return "No egg was caught, so production is zero."
    model = f"a {fit.family.label} generalised additive model (GAM; Borchers et al. 1997; ICES 2004)"
    if eggs.estimator == "stages":
        data = (
            f"The total count of eggs in each tow was fitted by {model}. Its offset was the area of sea that "
            "the tow sampled, times the eggs that a unit of daily production would leave in the water at "
            "that hour and temperature, so no egg had to be given an age."
        )
    else:
        data = (
            f"The eggs of each tow were divided into daily cohorts {ageing_method(settings)}. The cohorts "
            f"were fitted by {model}, with the area of sea that the tow sampled as an offset."
        )
    terms = terms_in_words(surface_of(fitted))
    sentences = [
        data,
        f"The model of log P₀ had {terms}." if terms else "P₀ was the same everywhere.",
        "It was fitted in pygam." if settings.engine == "pygam" else smooths_in_words(fit),
        _left_out(eggs),
        _age_window(eggs),
    ]
    if eggs.calibrate:
        sentences.append(
            f"The surface was multiplied by {fitted.calibration:.3f}, so that it predicts the area-weighted "
            "catch of the tows."
        )
    if eggs.calibrate and fitted.layout.measured:
        sentences.append(
            f"Its map was multiplied by a further {fitted.covariate_scales[0]:.3f}, so that it has the "
            "total that "
            "the surface gives at the tows' own covariates."
        )
    return " ".join([*filter(None, sentences), "Total production is its sum over the grid."])


def surface_of(fitted: EggProduction) -> str:
    """The GAM's formula without the terms of the other samplers, which are no part of P0."""
    assert fitted.fit is not None
    of_samplers = [term for sampler in fitted.layout.samplers for term in sampler.terms]
    return " + ".join(term for term in fitted.fit.formula.split(" + ") if term not in of_samplers)


def ageing_method(settings: Settings) -> str:
    if settings.ageing.method == "bayes":
        return "by the posterior distribution of their age (Bernal et al. 2001)"
    return "by the mean age of their stage (Lo 1985)"


def _left_out(eggs: EggSettings) -> str:
    if not (stages := [str(stage) for stage in eggs.exclude_stages]):
        return ""
    return (
        f"Stage {stages[0]} was left out." if len(stages) == 1 else f"Stages {listed(stages)} were left out."
    )


def _age_window(eggs: EggSettings) -> str:
    youngest, oldest = eggs.min_age_hours, eggs.max_age_hours
    if eggs.estimator == "cohorts":
        youngest = YOUNGEST_HOURS if youngest is None else youngest
        end = f"{oldest:g} hours" if oldest else f"{OLDEST_SHARE_OF_HATCHING:.0%} of the hatching time"
        return f"Cohorts were used if their mean age lay between {youngest:g} hours and {end}."
    if not youngest and not oldest:
        return ""
    ages = f"{youngest or 0:g} to {oldest:g}" if oldest else f"at least {youngest:g}"
    return f"A tow's stage was used if {INSIDE_WINDOW:.0%} of the eggs expected in it were {ages} hours old."
