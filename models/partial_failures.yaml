# After a partial failure, the rest of a device carries on under more load, and fails faster.
# What is the chance that it lasts one service interval?
#
# In closed form, that is exp(-λ0 T) + (λ0 / Δλ) (exp(-λ0 T) - exp(-(λ0 + Δλ) T)).
# The numbers are illustrative. Try `--set K=0`, for no extra load.
name: Partial failures, with one step
description: One partial failure is survived, at a higher rate. The numbers are illustrative.

parameters:
  lambda0: {value: 2e-4 / h, description: Failure rate of the intact device}
  K: {value: 0.5, description: Rise of the rate after a partial failure as a share of lambda0}
  delta_lambda: K * lambda0               # a parameter may use others
  T: {value: 2000 h, description: Service interval}
  p_outside: {value: 0.99, description: Chance of no critical outside action}
  p_operator: {value: 0.98, description: Chance of no operator error}
  p_expert: {value: 0.995, description: Chance of no error of the expert system}

states: [intact, degraded, failed]        # it starts in the first

transitions:
  - {from: intact, to: degraded, rate: lambda0}
  - {from: degraded, to: failed, rate: lambda0 + delta_lambda}

measures:
  survival: reliability(not failed)                 # a curve over `times`
  lasts: at(survival, T)                            # the chance to last T; a measure may use others
  # The ratio to a device that stops at its first failure
  gain: lasts / at(P(intact), T)
  # The same, with no outside action, operator or expert-system error
  mission: lasts * p_outside * p_operator * p_expert
  mttf: mean_time_to(failed)                        # mean time to failure

times: {to: 2 * T, points: 5}

uncertain:                                # for `stategraph uncertainty`
  lambda0: {lognormal: {median: lambda0, sigma: 0.3}}
  K: {uniform: {min: 0, max: 1}}
