# A small kit of the instruments of `instrument_kit` draws on one finite exchange pool. How many
# spares do three months away from any reference standard take?
#
# A replacement takes a spare from the shelf, and the instrument that it relieves is sent away to
# come back as a spare. While the shelf is empty, instruments wait in E7. The groups thus affect one
# another, and the chain of all their counts is solved: 3,780 states. That number grows fast with
# the counts.
#
# The numbers are illustrative. To use your own, copy this file and change them:
#   stategraph models instrument_kit_pool > my_kit.yaml
name: A kit of instruments with a finite exchange pool, E1-E8
description: Three groups on one graph share a pool of spares. The numbers are illustrative.

parameters:
  n_checked: {value: 2, description: Instruments checked against the host's radio equipment}
  n_selfcal: {value: 1, description: Self-calibrating instruments}
  n_exchanged: {value: 2, description: Instruments that are only ever swapped}
  spares: {value: 2, description: Instruments in the exchange pool}
  needed: {value: 4, description: Good instruments that the work takes}
  target: {value: 88 %, description: The least availability that is accepted}
  price: {value: 2000, description: Of one spare}
  mission: {value: 3 months, description: Time away}
  tau_replace: {value: 24 h, description: Mean time of a replacement when a spare is ready}
  turnaround: {value: 1 month, description: Mean time until a relieved instrument is a spare again}
  # The kappas say how the pool is used. These are the same for all groups.
  kappa2: {value: 0.8, description: Share of rejected instruments that are replaced}
  kappa3: {value: 1 - kappa2, description: Share of rejected instruments that are stored}
  kappa6: {value: 0.9, description: Share of evident failures that are replaced}
  kappa4: {value: 1 - kappa6, description: Share of evident failures that are stored}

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
      E7: Waiting for a spare, or being replaced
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
      # The way back from E7 takes a spare, so it is among the joint moves below.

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
  pool:
    count: spares
    states:
      ready: On the shelf
      away: Being restored
    transitions:
      - {from: away, to: ready, rate: 1 / turnaround}

# Both moves happen at once, and only while a spare is ready. The rate is that of the whole group.
transitions:
  - move: [checked.E7 -> checked.E1, pool.ready -> pool.away]
    rate: checked.E7 / tau_replace
    name: replacement
  - move: [selfcal.E7 -> selfcal.E1, pool.ready -> pool.away]
    rate: selfcal.E7 / tau_replace
    name: replacement
  - move: [exchanged.E7 -> exchanged.E1, pool.ready -> pool.away]
    rate: exchanged.E7 / tau_replace
    name: replacement

define:
  good: checked.E1 + selfcal.E1 + exchanged.E1      # `checked.E1` counts that group's members in E1

measures:
  good_in_use: mean(good)                           # the kit's figure of merit
  enough: P(good >= needed)
  # Good instruments in use, averaged over the mission
  good_on_average: average(mean(good), 0, mission)
  # The same as a share of the kit
  availability: good_on_average / (n_checked + n_selfcal + n_exchanged)
  shelf_empty: average(P(pool.ready == 0), 0, mission)  # the share of that time with no spare ready
  drawn_from_pool: at(count(replacement), mission)  # replacements in that time

times: [0, 1 week, 1 month, 2 months, 3 months]

# The cheapest pool that meets the target: `stategraph optimize instrument_kit_pool`.
optimize:
  minimize: price * spares
  over: {spares: [0, 4]}
  integer: [spares]
  subject_to: [availability >= target]
