# A safety function has three channels, and acts if any two do.
# What is its average probability of failure on demand, PFDavg?
#
# A dangerous failure stays hidden until the channel's next proof test. A share beta of the failures
# has a common cause, and takes all channels that still work. Staggered tests find those sooner.
# A test takes no time, finds every failure, and tells nothing of the other channels.
#
# The numbers are illustrative. To use your own, copy this file and change them:
#   stategraph models voting_2oo3 > my_function.yaml
name: 2oo3 voting with common cause and staggered proof tests
description: Three like channels, each tested on its own calendar. The numbers are illustrative.

parameters:
  lambda: {value: 2e-6 / h, description: Rate of a channel's dangerous undetected failures}
  beta: {value: 5 %, description: Share of them that has a common cause}
  T: {value: 1 year, description: Proof test interval of each channel}
  tau: {value: 8 h, description: Mean time to repair what a test has found}
  stagger: {value: 1, description: 1 spreads the tests evenly; 0 tests all channels at once}
  mission: {value: 10 years, description: Time in service}

graphs:
  channel:
    parameters:
      lead: {value: 0, description: How much sooner than T its first test comes}
    states:
      ok: Works
      hidden: Failed, unnoticed
      repair: Being repaired
    clocks:
      test: {every: T, first: T - lead}
    transitions:
      - {from: ok, to: hidden, rate: (1 - beta) * lambda}
      - {from: hidden, to: repair, clock: test}
      - {from: repair, to: ok, rate: 1 / tau}

# Each channel has a calendar of its own, so each is a component.
components:
  a: {graph: channel, with: {lead: 0}}
  b: {graph: channel, with: {lead: stagger * T / 3}}
  c: {graph: channel, with: {lead: stagger * 2 * T / 3}}

# With `all`, the move takes the channels that work, and does not need each of them to.
transitions:
  - move: [all a.ok -> a.hidden, all b.ok -> b.hidden, all c.ok -> c.hidden]
    rate: beta * lambda
    name: common_cause

define:
  protected: a.ok + b.ok + c.ok >= 2

measures:
  pfd: P(not protected)                           # a saw tooth
  pfd_avg: average(P(not protected), 0, mission)  # PFDavg over the mission
  pfd_long_run: long_run(P(not protected))        # the same in the long run

times: {to: 2 years, points: 25}
