# A device survives two partial failures, as in `partial_failures_stepped`, but its parts wear out:
# each step takes a Weibull time. After each partial failure the rest carries more load, so the next
# step is shorter. What is the chance that it lasts one service interval?
#
# The numbers are illustrative. With `--set beta=1` the steps are exponential, with the rates
# λ0, λ0 + Δλ and λ0 + 2 Δλ.
name: Partial failures, with Weibull steps
description: Each step wears out, and is shorter than the last. The numbers are illustrative.

parameters:
  lambda0: {value: 2e-4 / h, description: One over the mean life of the intact device}
  K: {value: 0.5, description: Rise of the pace at each step as a share of lambda0}
  beta: {value: 2, description: Shape of each step}
  m0: 1 / lambda0                         # the mean length of each step
  m1: m0 / (1 + K)
  m2: m0 / (1 + 2 * K)
  T: {value: 4000 h, description: Service interval}
  p_outside: {value: 0.99, description: Chance of no critical outside action}
  p_operator: {value: 0.98, description: Chance of no operator error}
  p_expert: {value: 0.995, description: Chance of no error of the expert system}

states:
  D0: Intact
  D1: One part lost
  D2: Two parts lost
  D3: Failed

transitions:                              # each step's clock starts when its state is entered
  - {from: D0, to: D1, after: {weibull: {shape: beta, mean: m0}}}
  - {from: D1, to: D2, after: {weibull: {shape: beta, mean: m1}}}
  - {from: D2, to: D3, after: {weibull: {shape: beta, mean: m2}}}

measures:
  survival: reliability(not D3)
  lasts: at(survival, T)                            # the chance to last one service interval
  risk: 1 - lasts                                   # the chance not to
  # The same, with no outside action, operator or expert-system error
  mission: lasts * p_outside * p_operator * p_expert
  mttf: mean_time_to(D3)                            # mean time to failure

times: {to: 5 * T, points: 6}
