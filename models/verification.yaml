# A measuring system wears out. It is verified after T hours of unbroken work, which is quick and
# makes it as good as new; a repair takes longer. Which T keeps it at work the most?
#
# With M the integral of R from 0 to T, the availability is M / (M + g F(T) + v R(T)). It is
# greatest at T = 49.3047 h. Try `--set T=inf`, for no verification at all.
name: A measuring system with verification
description: A Weibull life, with verification after a fixed time of work.

parameters:
  beta: {value: 2.5, description: Shape of the lifetime; above 1 it wears out}
  eta: {value: 100 h, description: Scale of the lifetime}
  T: {value: 50 h, description: Unbroken work before a verification}
  g: {value: 10 h, description: Duration of a repair}
  v: {value: 2 h, description: Duration of a verification}

# This stands for the states `working`, `repairing` and `verifying`, and the transitions `failure`,
# `repair`, `verification` and `release`. Any duration here may be a law.
renewal:
  lifetime: {weibull: {shape: beta, scale: eta}}
  repair: {duration: g}
  verification: {after: T, duration: v}

measures:
  ready: P(working)
  omega: frequency(failure)                 # the failure frequency, ω(t)
  availability: long_run(ready)             # the share of time at work, in the long run
  failure_rate: long_run(omega)             # failures an hour, ω(∞)
  repairs_per_year: failure_rate * 1 year   # repairs a year, in the long run
  # Mean time until the first failure; verifications put it off
  time_to_failure: mean_time_to(repairing)

times: {to: 300 h, points: 13}

# `stategraph optimize verification` finds that T.
optimize:
  maximize: availability
  over: {T: [1 h, 500 h]}
