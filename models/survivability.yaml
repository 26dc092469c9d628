# A metrological service (laboratories, and the control link that shares work among them) takes
# blows from outside. How likely is full service through a surge of losses, and how long does the
# service stay useful?
#
# The numbers are illustrative. With `--set surge=0` the rates are constant.
name: Survivability of a metrological service, S1-S5
description: Exponential reallocation under a surge of losses. The numbers are illustrative.

parameters:
  nu0: {value: 0.02 / h, description: Usual rate of losses that can be made up for}
  surge: {value: 0.3 / h, description: Extra rate of such losses at the height of the surge}
  peak: {value: 48 h, description: When the surge is highest}
  width: {value: 12 h, description: Time from the peak until the surge has fallen to 1/e}
  tau: {value: 5 h, description: Mean time to reallocate the work}
  mu: {value: 0.004 / h, description: Failure rate of the control link}
  eta: {value: 0.001 / h, description: Rate of sudden total failure}

states:
  S1: Full service
  S2: Capacity lost, reallocating
  S3: Control link failed
  S4: Capacity lost, no control
  S5: Cannot work

define:
  # Any expression of the time `t` will do, steps too: `if(t < 2 d, 0.3, 0.02)`.
  nu: nu0 + surge * exp(-((t - peak) / width) ^ 2)

transitions:
  - {from: S1, to: S2, rate: nu, name: loss}
  - {from: S3, to: S4, rate: nu, name: loss}
  - {from: S2, to: S1, after: {exponential: {mean: tau}}, name: reallocation}
  - {from: S1, to: S3, rate: mu}
  - {from: S2, to: S4, rate: mu}
  - {from: [S1, S2, S3, S4], to: S5, rate: eta}

measures:
  full_service: P(S1)
  reallocating: P(S2)
  uncontrolled: P(S4)
  lost: P(S5)
  losses: count(loss)
  # Mean time until capacity and control are both lost, or all fails
  useful_life: mean_time_to(S4 or S5)
  # Mean time until total failure: 1 / eta, whatever else happens
  life: mean_time_to(S5)

times: [0, 12 h, 1 d, 36 h, 2 d, 60 h, 3 d, 5 d, 10 d]
