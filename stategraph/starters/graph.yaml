# A state graph: one item, the states that it can be in, and what moves it between them.
# Change the names and numbers to fit your equipment. Indent with spaces; `#` starts a comment.
name: A machine with inspections
time_unit: h                    # of results and bare numbers: s, min, h, d, week, month or year

# Numbers may carry units (6 months, 1e-4 / h, 2 per year, 500 FIT, 5 %) and use one another.
parameters:
  wear: {value: 2 per year, description: Rate at which hidden wear sets in}
  breakage: {value: 6 per year, description: Rate at which a worn machine fails}
  repair_time: {value: 3 d, description: Mean duration of a repair}
  found: {value: 90 %, description: Chance that an inspection finds the wear}
  T: {value: 2 months, description: Time between inspections}

states:                         # name: label. It starts in the first.
  good: Working
  worn: Working, with hidden wear
  failed: Under repair

clocks:
  inspection: {every: T}        # ticks at T, 2T, ... whatever the state

# Each transition has one trigger:
#   rate: x       at random, x times in a unit of time
#   after: 3 d    after a fixed delay, or a law: {weibull: {shape: 2, scale: 1 year}}
#   clock: name   when a named clock ticks or runs out
transitions:
  - {from: good, to: worn, rate: wear}
  - {from: worn, to: failed, rate: breakage, name: failure}    # measures count it by its name
  - {from: worn, to: {good: found, worn: 1 - found}, clock: inspection}    # two outcomes
  - {from: failed, to: good, rate: 1 / repair_time}

define:                         # names for conditions
  up: good or worn

measures:                       # the questions
  working: P(up)                            # a probability, as a curve over `times`
  availability: long_run(P(up))             # the share of time at work
  time_to_failure: mean_time_to(failed)
  failures: long_run(frequency(failure)) * 1 year     # in a year
  cost: 5000 * failures + 150 * 1 year / T            # of repairs and inspections, a year

times: {to: 1 year, points: 13}

optimize:                       # for `stategraph optimize`
  minimize: cost
  over: {T: [3 d, 1 year]}
