# A kit of measuring instruments works far from any reference standard. How many of them are in
# use and good, a month or a year on?
#
# Every instrument follows the same graph, E1-E8. The kit has three groups, which differ in how
# hidden failures are found. Instruments do not affect one another, so one of each group is solved
# and the counts follow exactly: set a count to a million, and the mean costs no more.
#
# The numbers are illustrative. To use your own, copy this file and change them:
#   stategraph models instrument_kit > my_kit.yaml
name: A kit of instruments, E1-E8
description: Three independent groups on one graph. The numbers are illustrative.

parameters:
  n_checked: {value: 40, description: Instruments checked against the host's radio equipment}
  n_selfcal: {value: 25, description: Self-calibrating instruments}
  n_exchanged: {value: 35, description: Instruments that are only ever swapped}
  needed: {value: 70, description: Good instruments that the work takes}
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
      - {from: E1, to: E3, rate: kappa1 / T, when: not selfcal}
      - {from: E2, to: E4, rate: kappa1 / T, when: not selfcal}
      - {from: E1, to: E5, rate: kappa1 / T, when: selfcal}
      - {from: E2, to: E6, rate: kappa1 / T, when: selfcal}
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
    count: n_checked
    graph: instrument
  selfcal:
    count: n_selfcal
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
    count: n_exchanged
    graph: instrument
    with:
      T: 1 year
      kappa1: 0
      kappa5: 0.05
      kappa7: 0.95
      lambda_hidden: 1e-4 / h
      lambda_evident: 4e-5 / h

define:
  good: checked.E1 + selfcal.E1 + exchanged.E1      # `checked.E1` counts that group's members in E1

measures:
  good_in_use: mean(good)                     # the kit's figure of merit
  spread: std(good)                           # groups add variances, not deviations
  enough: P(good >= needed)
  drawn_from_pool: count(replacement)         # since the start
  # Good instruments in use, averaged over the first year
  first_year: average(mean(good), 0, 1 year)

times: [0, 1 week, 1 month, 3 months, 6 months, 9 months, 1 year]
