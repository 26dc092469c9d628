# A station has pumps and compressors, and a few crews that repair both. How much of the time can it
# deliver, and what would one more crew bring?
#
# A crew works on one machine. Compressors come first, and take a crew off a pump if none is free.
# A rate inside a component is that of one member, so the crews at work are divided among the
# machines that are down. It is read only where a machine is down, so it never divides by 0.
#
# The numbers are illustrative. To use your own, copy this file and change them:
#   stategraph models repair_crews > my_station.yaml
name: Pumps and compressors that share repair crews
description: Two kinds of machine, and repair by priority. The numbers are illustrative.

parameters:
  crews: {value: 2, description: Repair crews}
  pumps: {value: 8, description: Pumps installed}
  compressors: {value: 3, description: Compressors installed}
  lambda_p: {value: 1 / 500 h, description: Failure rate of a pump}
  lambda_c: {value: 1 / 1000 h, description: Failure rate of a compressor}
  tau_p: {value: 24 h, description: Mean time that a crew works on a pump}
  tau_c: {value: 60 h, description: Mean time that a crew works on a compressor}

components:
  compressor:
    count: compressors
    states: [up, down]
    transitions:
      - {from: up, to: down, rate: lambda_c, name: failure}
      - {from: down, to: up, rate: on_compressors / self.down / tau_c}
  pump:
    count: pumps
    states: [up, down]
    transitions:
      - {from: up, to: down, rate: lambda_p, name: failure}
      - {from: down, to: up, rate: on_pumps / self.down / tau_p}

define:
  on_compressors: min(crews, compressor.down)       # crews at work on each kind
  on_pumps: min(crews - on_compressors, pump.down)
  delivering: pump.up >= 6 and compressor.up >= 2

measures:
  ready: P(delivering)
  availability: long_run(P(delivering))             # the share of time that it delivers
  # How often it stops delivering
  outages_per_year: long_run(frequency(delivering -> not delivering)) * 1 year
  time_to_outage: mean_time_to(not delivering)      # mean time until the first outage
  # The share of time that a crew is at work
  crew_load: long_run(mean(on_compressors + on_pumps)) / crews
  # Machines that wait for a crew, on average
  waiting: long_run(mean(max(0, compressor.down + pump.down - crews)))

times: [0, 1 d, 3 d, 1 week, 1 month]
