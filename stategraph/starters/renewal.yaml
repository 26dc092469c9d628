# A renewal structure: one item that works, fails and is repaired, and is verified in between.
# Change the names and numbers to fit your equipment. Indent with spaces; `#` starts a comment.
name: An item that wears out
time_unit: d                    # of results and bare numbers: s, min, h, d, week, month or year

# Numbers may carry units (6 months, 1e-4 / h, 2 per year, 500 FIT, 5 %) and use one another.
parameters:
  beta: {value: 3, description: Shape of the lifetime; above 1 it wears out}
  eta: {value: 400 d, description: Age by which 63 % have failed}
  repair_time: {value: 15 d, description: Duration of a repair}
  check_time: {value: 2 d, description: Duration of a verification}
  T: {value: 250 d, description: Unbroken work before a verification}

# This stands for the states `working`, `repairing` and `verifying`, and the transitions `failure`,
# `repair`, `verification` and `release`. Any duration may be a law, such as
# {exponential: {mean: 15 d}} or {lognormal: {median: 12 d, sigma: 0.5}}.
renewal:
  lifetime: {weibull: {shape: beta, scale: eta}}
  repair: {duration: repair_time}                   # as good as new, unless you give an `age`
  verification: {after: T, duration: check_time}    # as good as new too; may be left out

measures:                       # the questions
  ready: P(working)                         # a probability, as a curve over `times`
  failures: count(failure)                  # expected since the start
  availability: long_run(P(working))        # the share of time at work
  time_to_failure: mean_time_to(repairing)

times: {to: 720 d, points: 13}

optimize:                       # for `stategraph optimize`
  maximize: availability
  over: {T: [30 d, 2 years]}
