# A kit has room for 20 of the instruments of `instrument_kit`, and must last a year. How many of
# each kind should it hold, and how often should each be checked? More money keeps more of them good,
# so the answer is a Pareto front: `stategraph optimize instrument_kit_budget`.
#
# Instruments do not affect one another, so each component is one instrument of its kind, and the
# measures multiply by the counts. The numbers are illustrative.
name: The make-up and intervals of a kit under a budget, E1-E8
description: Good instruments against cost, for three kinds on one graph. The numbers are illustrative.

parameters:
  size: {value: 20, description: Instruments in the kit}
  n_checked: {value: 8, description: Instruments checked against the host's radio equipment}
  n_selfcal: {value: 5, description: Self-calibrating instruments}
  n_exchanged: {value: size - n_checked - n_selfcal, description: Instruments that are only swapped}
  mission: {value: 1 year, description: Time away}
  budget: {value: 60000, description: For the purchase and the upkeep together}
  price_checked: 1500
  price_selfcal: 3000
  price_exchanged: 1000
  price_check: {value: 60, description: Of one check against the host's equipment}
  price_self_check: {value: 5, description: Of one self-calibration}
  price_replacement: {value: 400, description: Of one instrument drawn from the pool}
  tau_replace: {value: 24 h, description: Mean time to get a replacement from the exchange pool}
  # The kappas say how the pool is used. These are the same for all groups.
  kappa2: {value: 0.8, description: Share of rejected instruments that are replaced}
  kappa3: {value: 1 - kappa2, description: Share of rejected instruments that are stored}
  kappa6: {value: 0.9, description: Share of evident failures that are replaced}
  kappa4: {value: 1 - kappa6, description: Share of evident failures that are stored}
  kappa8: {value: 1, description: 1 if the pool can supply a replacement}

graphs:
  instrument:
    # Each group may set these in its `with`. From outside: --set "checked.T=2 weeks"
    parameters:
      lambda_hidden: {value: 2e-4 / h, description: Rate of failures that only a check finds}
      lambda_evident: {value: 5e-5 / h, description: Rate of failures that show at once}
      lambda_false: {value: 0.005 / h, description: Rate at which a check rejects a good one}
      lambda_missed: {value: 0.025 / h, description: Rate at which a check passes a failed one}
      T: {value: 720 h, description: Mean time between checks or planned swaps}
      tau: {value: 4 h, description: Mean duration of a check}
      selfcal: {value: 0, description: 1 if it checks itself}
      kappa1: {value: 1, description: 1 if it is checked at all}
      kappa5: {value: 0, description: Share that is stored when a swap is due}
      kappa7: {value: 0, description: Share that is replaced when a swap is due}
    states:                     # all start in the first
      E1: In use, good
      E2: In use, hidden failure
      E3: Being checked, good
      E4: Being checked, hidden failure
      E5: Self-calibrating, good
      E6: Self-calibrating, hidden failure
      E7: Being replaced
      E8: Stored, unfit
    transitions:
      - {from: E1, to: E2, rate: lambda_hidden}
      # A check comes due.
      - {from: E1, to: E3, rate: kappa1 / T, when: not selfcal, name: check}
      - {from: E2, to: E4, rate: kappa1 / T, when: not selfcal, name: check}
      - {from: E1, to: E5, rate: kappa1 / T, when: selfcal, name: check}
      - {from: E2, to: E6, rate: kappa1 / T, when: selfcal, name: check}
      # An evident failure, or a planned swap.
      - {from: [E1, E2], to: E7, rate: kappa6 * lambda_evident + kappa7 / T}
      - {from: [E1, E2], to: E8, rate: kappa4 * lambda_evident + kappa5 / T}
      # A good instrument passes its check, or is rejected by mistake.
      - {from: [E3, E5], to: E1, rate: kappa1 / tau}
      - {from: [E3, E5], to: E7, rate: kappa2 * lambda_false}
      - {from: [E3, E5], to: E8, rate: kappa3 * lambda_false}
      # A failed instrument slips through, or is caught.
      - {from: [E4, E6], to: E2, rate: kappa1 * lambda_missed}
      - {from: [E4, E6], to: E7, rate: kappa2 / tau}
      - {from: [E4, E6], to: E8, rate: kappa3 / tau}
      - {from: E7, to: E1, rate: kappa8 / tau_replace, name: replacement}

components:
  checked:
    graph: instrument
  selfcal:
    graph: instrument
    with:
      selfcal: 1
      T: 1 week
      tau: 30 min
      lambda_hidden: 1.5e-4 / h
      lambda_evident: 6e-5 / h
      lambda_false: 0.02 / h
      lambda_missed: 0.4 / h
  exchanged:
    graph: instrument
    with:
      T: 1 year
      kappa1: 0
      kappa5: 0.05
      kappa7: 0.95
      lambda_hidden: 1e-4 / h
      lambda_evident: 4e-5 / h

define:
  good: n_checked * checked.E1 + n_selfcal * selfcal.E1 + n_exchanged * exchanged.E1

measures:
  # Good instruments in use, averaged over the year
  good_on_average: average(mean(good), 0, mission)
  # The price of the kit
  purchase: n_checked * price_checked + n_selfcal * price_selfcal + n_exchanged * price_exchanged
  # The cost of its checks over the year
  checks: >-
    price_check * n_checked * at(count(checked.check), mission)
    + price_self_check * n_selfcal * at(count(selfcal.check), mission)
  # The cost of its replacements
  replacements: >-
    price_replacement * (n_checked * at(count(checked.replacement), mission)
    + n_selfcal * at(count(selfcal.replacement), mission)
    + n_exchanged * at(count(exchanged.replacement), mission))
  cost: purchase + checks + replacements            # all three together

optimize:
  minimize: cost
  maximize: good_on_average
  over:
    n_checked: [3, 14]
    n_selfcal: [3, 14]
    checked.T: [1 week, 1 year]
    selfcal.T: [1 d, 1 year]
    exchanged.T: [1 month, 2 years]
  integer: [n_checked, n_selfcal]
  subject_to: [cost <= budget, n_exchanged >= 3]    # the work takes three of each kind
