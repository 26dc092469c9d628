# Three effects at once. An item is verified in two phases after T hours of work, which renews it.
# If it fails first, the repair takes a random time, and brings in a spare that has aged in store.
# How much of the time does it work, and how many spares does it take?
#
# The spares grow older for ever, so there is no long run: ask about a time in service instead.
# The numbers are illustrative. Try `--set lambda=0`, for spares that keep.
name: Verification, repair delay and aged spares together
description: All three effects in one renewal structure. The numbers are illustrative.

parameters:
  beta: {value: 2.5, description: Shape of the lifetime}
  eta: {value: 100 h, description: Scale of the lifetime}
  T: {value: 60 h, description: Unbroken work before a verification}
  v1: {value: 1 h, description: Mean time to set a verification up}
  v2: {value: 3 h, description: Mean time to measure and adjust}
  g: {value: 10 h, description: Mean duration of a repair}
  lambda: {value: 0.002 / h, description: Rate at which a spare spends its resource in store}
  horizon: {value: 400 h, description: Time in service}

renewal:
  lifetime: {weibull: {shape: beta, scale: eta}}
  repair:
    duration: {gamma: {shape: 3, mean: g}}
    spare: {exponential: {rate: lambda}}
  verification:
    after: T
    duration: {sum: [{exponential: {mean: v1}}, {exponential: {mean: v2}}]}

measures:
  ready: P(working)
  failures: count(failure)
  ready_at_the_end: at(ready, horizon)      # the chance to be at work at the horizon
  availability: average(ready, 0, horizon)  # the share of time at work, up to the horizon
  spares_used: at(failures, horizon)        # spares used by the horizon

times: {to: horizon, points: 9}
