# The service of `survivability`, with a reallocation time that is no longer exponential. Sharing
# out the work takes a set time to start, and then a few steps of random length. How does that
# change the service through a surge of losses?
#
# The numbers are illustrative. With `--set surge=0` the model is semi-Markov, and has a closed
# form in Laplace transforms. Any law will do for the reallocation: see docs/format.md.
name: Survivability with a general reallocation time, S1-S5
description: A delay plus a gamma time, under a surge of losses. The numbers are illustrative.

parameters:
  nu0: {value: 0.02 / h, description: Usual rate of losses that can be made up for}
  surge: {value: 0.3 / h, description: Extra rate of such losses at the height of the surge}
  peak: {value: 48 h, description: When the surge is highest}
  width: {value: 12 h, description: Time from the peak until the surge has fallen to 1/e}
  theta: {value: 1 h, description: Time until the reallocation starts}
  tau: {value: 4 h, description: Mean time that it then takes}
  k: {value: 2.5, description: Shape of that time; the larger the more regular}
  mu: {value: 0.004 / h, description: Failure rate of the control link}
  eta: {value: 0.001 / h, description: Rate of sudden total failure}

states:
  S1: Full service
  S2: Capacity lost, reallocating
  S3: Control link failed
  S4: Capacity lost, no control
  S5: Cannot work

define:
  nu: nu0 + surge * exp(-((t - peak) / width) ^ 2)

transitions:
  - {from: S1, to: S2, rate: nu, name: loss}
  - {from: S3, to: S4, rate: nu, name: loss}
  # The clock of `after` starts afresh at each entry to S2.
  - {from: S2, to: S1, after: {sum: [theta, {gamma: {shape: k, mean: tau}}]}, name: reallocation}
  - {from: S1, to: S3, rate: mu}
  - {from: S2, to: S4, rate: mu}
  - {from: [S1, S2, S3, S4], to: S5, rate: eta}

measures:
  full_service: P(S1)
  reallocating: P(S2)
  uncontrolled: P(S4)
  losses: count(loss)
  at_the_peak: at(full_service, peak)     # the chance of full service at the height of the surge
  served: average(full_service, 0, 10 d)  # the share of the first ten days with full service
  # Mean time until capacity and control are both lost, or all fails
  useful_life: mean_time_to(S4 or S5)

times: [0, 12 h, 1 d, 36 h, 2 d, 60 h, 3 d, 5 d, 10 d]
