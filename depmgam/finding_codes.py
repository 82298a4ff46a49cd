"""The code of every finding, under its usual subject. docs/warnings.md has an entry for each."""

_CODES = {
    "files": """rows-set-aside blank-value impossible-value outlying-value missing-code doubtful-unit
        mixed-units reading-guessed lines-skipped hidden-data unread-column column-renamed duplicate-rows
        another-survey doubtful-position stations-on-land axes-swapped no-coordinate-system empty-feature
        doubtful-time twelve-hour-clock no-time-zone doubtful-counts doubtful-raising stages-uncounted
        false-zeros empty-tows-missing depth-layers outside-incubation doubtful-haul doubtful-follicles
        males-missing ovaries-unread rich-tows-set-aside doubtful-data uncoded""",
    "settings": "idle-setting settings-disagree",
    "area": """coarse-grid extrapolated sea-filled region-outside-limits sea-in-no-region sea-behind-land
        sea-far-from-stations along-jumps covariate-blank covariate-replaced covariate-out-of-range
        polygon-outside""",
    "eggs": """no-eggs constant-surface surface-capped surface-scaled tows-unusable-hour wrong-clock
        incubation-stage-unseen incubation-long-tails catchability-uncertain implausible-pace
        implausible-misreading excess-eggs observation-not-converged sampling-term uncalibrated
        total-off-samples peak-unplaced near-identical-labels catchability-other-scale foreign-eggs
        disintegrated-uncertain stage-contradicted
       """,
    "samplers": "samples-outside-limits sampler-unused conversion-uncertain conversion-disagrees",
    "mortality": "mortality-not-positive mortality-vague mortality-locally-negative mortality-narrow-ages"
    " mortality-borrowed",
    "adults": """few-hauls region-few-hauls one-haul far-from-hauls fish-left-out hydrated-uncorrected
        adult-surface-flexible low-divisor large-bias-correction adults-borrowed follicles-not-random
        follicles-unseen follicle-days-disagree spawning-fraction-ceiling adults-contradicted
        hauls-differ-by-gear fecundity-proportional fecundity-curved fecundity-exponent fecundity-below-zero
        fecundity-borrowed key-extended ogive-extrapolated months-interpolated""",
    "traditional": """traditional-few-hauls traditional-few-tows traditional-no-curve traditional-no-eggs
        traditional-long-stages traditional-no-variance traditional-curve-borrowed traditional-curve-rises
        traditional-tows-left-out region-without-tows region-without-eggs log-linear-bias error-left-blank
        traditional-adults-borrowed traditional-left-blank""",
    "model": """not-converged separation constant-response saturated-model small-basis influential-rows
        poor-fit residuals-correlated formula-adjusted idle-argument term-dropped rows-dropped text-as-factor
        by-without-main-effect proportion-without-trials soap-empty-part models-not-comparable
        not-estimable new-level impossible-mean codes-as-numbers coarse-approximation response-clipped
        term-not-tested""",
    "bootstrap": "few-replicates replicates-failed replicate-dominates no-interval cluster-versions",
    "series": "narrow-limits retrospective-pattern prediction-extrapolated",
    "season": """season-cut-off season-mostly-gaps period-skipped-days components-differ
        season-static-formula period-skipped-sea components-overlap""",
    "output": "table-left-out output-left-out files-kept",
}
SUBJECTS = {code: subject for subject, codes in _CODES.items() for code in codes.split()}
GRAVE = {"catchability-other-scale", "mortality-not-positive", "season-cut-off", "total-off-samples"}
