# A gauge drifts out of tolerance, and nobody notices until it is calibrated. Calibration is due
# after T of use, and may miss the drift. What share of the measurements is made out of tolerance,
# and what is the longest interval that keeps that share within a limit?
#
# The numbers are illustrative. Try `--set "T=1 year"`.
name: A gauge with hidden drift
description: Weibull drift under a fixed calibration interval. The numbers are illustrative.

parameters:
  T: {value: 6 months, description: Calibration interval}
  beta: {value: 2, description: Shape of the time until it is out of tolerance}
  eta: {value: 2 years, description: Scale of that time}
  p_miss: {value: 5 %, description: A drifted gauge passes the calibration}
  tau: {value: 2 d, description: Mean time in the shop}
  limit: {value: 2 %, description: The greatest risk that is accepted}

states:
  good: In tolerance
  drifted: Out of tolerance, unnoticed
  shop: Being adjusted

clocks:
  due: {after: T}                         # named, so that it keeps its age when the gauge drifts

transitions:
  - {from: good, to: drifted, after: {weibull: {shape: beta, scale: eta}}, name: drift}
  - {from: good, to: shop, clock: due, name: calibration}
  - {from: drifted, to: {shop: 1 - p_miss, drifted: p_miss}, clock: due, name: calibration}
  - {from: shop, to: good, rate: 1 / tau}

define:
  in_use: good or drifted

measures:
  out_of_tolerance: P(drifted)
  in_tolerance: long_run(P(good))                   # the share of time in use and in tolerance
  risk: long_run(P(drifted)) / long_run(P(in_use))  # the share of its use that is out of tolerance
  calibrations_per_year: long_run(frequency(calibration)) * 1 year  # how many fall due a year

times: {to: 2 years, points: 17}

# The fewest calibrations come with the longest interval: `stategraph optimize drifting_gauge`.
optimize:
  minimize: calibrations_per_year
  over: {T: [1 month, 2 years]}
  subject_to: [risk <= limit]
