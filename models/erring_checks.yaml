# An instrument can fail unnoticed, and is checked after T of use. A check has phases: transport,
# and then two tests side by side. It errs both ways: it may reject a good instrument, and pass a
# failed one. What share of its use is the instrument unfit, and what does it cost?
#
# The numbers are illustrative. Try `--set alpha=0 --set beta=0`, for checks that never err.
name: Checks that have phases, and that err
description: Hidden failures, false rejects, missed faults and costs. The numbers are illustrative.

parameters:
  lambda: {value: 1e-4 / h, description: Rate of hidden failures}
  T: {value: 1 month, description: Use between checks}
  alpha: {value: 2 %, description: A check rejects a good instrument}
  beta: {value: 10 %, description: A check passes a failed instrument}
  theta: {value: 4 h, description: Transport to the laboratory and back}
  tau1: {value: 2 h, description: Mean duration of the first test}
  tau2: {value: 3 h, description: Mean duration of the second test}
  g: {value: 48 h, description: Mean duration of a repair}
  c_check: {value: 100, description: Cost of a check}
  c_repair: {value: 800, description: Cost of a repair}
  c_unfit: {value: 5 / h, description: Loss while a failed instrument is in use}

states:
  good: In use
  failed: In use, unnoticed
  good_checked: Being checked
  failed_checked: Being checked
  repair: Being repaired

clocks:
  due: {after: T}                         # it runs on when the instrument fails
  check:                                  # `sum` for phases in sequence, `max` for those in parallel
    after: {sum: [theta, {max: [{exponential: {mean: tau1}}, {exponential: {mean: tau2}}]}]}

transitions:
  - {from: good, to: failed, rate: lambda}
  - {from: good, to: good_checked, clock: due, name: checking}
  - {from: failed, to: failed_checked, clock: due, name: checking}
  - {from: good_checked, to: {good: 1 - alpha, repair: alpha}, clock: check}
  - {from: failed_checked, to: {failed: beta, repair: 1 - beta}, clock: check}
  - {from: repair, to: good, after: {lognormal: {mean: g, sd: g / 2}}, name: repaired}

measures:
  availability: long_run(P(good))                   # the share of time in use and good
  # The share of its use in which it has failed
  risk: long_run(P(failed)) / long_run(P(good or failed))
  # Good instruments sent to repair
  false_rejects_per_year: long_run(frequency(good_checked -> repair)) * 1 year
  # The cost of checks and repairs, an hour
  work: c_check * long_run(frequency(checking)) + c_repair * long_run(frequency(repaired))
  # Checks, repairs, and the loss from unfit use
  cost_per_year: (work + c_unfit * long_run(P(failed))) * 1 year

optimize:
  minimize: cost_per_year
  over: {T: [1 d, 1 year]}
