# A failed item is replaced at once, by a spare that has been ageing in store since the start. The
# spare goes to work at the age at which it has spent the same resource. How often do items fail?
#
# With a uniform life of density a and exponential ageing in store, ω(t) = a exp(a (exp(λt) - 1) / λ)
# until the first item is sure to have failed. Try `--set lambda=0`, for spares that keep.
name: Spares that age in store
description: A uniform life, and exponential ageing in store.

parameters:
  a: {value: 0.05 / h, description: Density of the lifetime; none lasts beyond 1 / a}
  lambda: {value: 0.02 / h, description: Rate at which a spare spends its resource in store}

renewal:
  lifetime: {uniform: {min: 0, max: 1 / a}}
  repair: {spare: {exponential: {rate: lambda}}}    # add `duration:` for a delay

measures:
  omega: frequency(failure)
  failures: count(failure)
  omega_at_15: at(omega, 15 h)    # failures an hour, at 15 h
  used_by_15: at(failures, 15 h)  # spares used by then

times: {to: 18 h, points: 7}
