# A device survives several partial failures, and each raises the failure rate of what is left:
# λ0, λ0 + Δλ, λ0 + 2 Δλ, and so on. What is the chance that it lasts one service interval?
#
# The numbers are illustrative. Try `--set steps=1`. For more than four steps, add a state and a
# transition for each.
name: Partial failures, with several steps
description: Up to four partial failures are survived. The numbers are illustrative.

parameters:
  lambda0: {value: 2e-4 / h, description: Failure rate of the intact device}
  K: {value: 0.5, description: Rise of the rate at each step as a share of lambda0}
  delta_lambda: K * lambda0
  steps: {value: 4, description: "Partial failures that the device survives, from 0 to 4"}
  T: {value: 2000 h, description: Service interval}
  p_outside: {value: 0.99, description: Chance of no critical outside action}
  p_operator: {value: 0.98, description: Chance of no operator error}
  p_expert: {value: 0.995, description: Chance of no error of the expert system}

states:
  D0: Intact
  D1: One part lost
  D2: Two parts lost
  D3: Three parts lost
  D4: Four parts lost
  D5: Nothing left

transitions:
  - {from: D0, to: D1, rate: lambda0}
  - {from: D1, to: D2, rate: lambda0 + delta_lambda}
  - {from: D2, to: D3, rate: lambda0 + 2 * delta_lambda}
  - {from: D3, to: D4, rate: lambda0 + 3 * delta_lambda}
  - {from: D4, to: D5, rate: lambda0 + 4 * delta_lambda}

define:
  # In an expression, a state is 1 while the device is in it, and else 0.
  parts_lost: D1 + 2 * D2 + 3 * D3 + 4 * D4 + 5 * D5
  working: parts_lost <= steps

measures:
  survival: reliability(working)
  lasts: at(survival, T)                            # the chance to last one service interval
  # The chance not to; it keeps its accuracy, however small
  risk: 1 - lasts
  # The ratio to a device that stops at its first failure
  gain: lasts / at(P(D0), T)
  # The same, with no outside action, operator or expert-system error
  mission: lasts * p_outside * p_operator * p_expert
  mttf: mean_time_to(not working)                   # mean time to failure

times: {to: 10 * T, points: 6}
