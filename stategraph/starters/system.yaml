# A system: groups of like members, each on its own graph, and moves that they make together.
# Change the names and numbers to fit your equipment. Indent with spaces; `#` starts a comment.
name: Pumps with a store of spares
time_unit: h                    # of results and bare numbers: s, min, h, d, week, month or year

# Numbers may carry units (6 months, 1e-4 / h, 2 per year, 500 FIT, 5 %) and use one another.
parameters:
  pumps: {value: 3, description: Pumps installed}
  needed: {value: 2, description: Pumps that the work takes}
  spares: {value: 2, description: Spares owned}
  mtbf: {value: 4 months, description: Mean life of a pump}
  swap_time: {value: 8 h, description: Mean time to fit a spare}
  shop_time: {value: 1 month, description: Mean time to mend a pump}

graphs:                         # written once, for any number of components
  unit:
    parameters:
      lambda: {value: 1e-4 / h, description: Failure rate of one member}
    states: [up, down]          # each member starts in the first
    transitions:
      - {from: up, to: down, rate: lambda, name: failure}

components:
  pump: {count: pumps, graph: unit, with: {lambda: 1 / mtbf}}   # `with` sets the graph's parameters
  spare:                        # a graph may also be written in place
    count: spares
    states: [ready, shop]
    transitions:
      - {from: shop, to: ready, rate: 1 / shop_time}            # for each member

# Joint moves happen together, and only if each has a member to move. The rate is the system's.
transitions:
  - {move: [pump.down -> pump.up, spare.ready -> spare.shop], rate: 1 / swap_time, name: swap}

define:                         # `pump.up` is the number of pumps in that state
  enough: pump.up >= needed

measures:                       # the questions
  running: mean(pump.up)                    # a curve over `times`
  availability: long_run(P(enough))         # the share of time with enough pumps
  time_to_outage: mean_time_to(not enough)
  cost: 2000 * spares + 500000 * (1 - availability)     # of spares and outages, a year

times: {to: 1 year, points: 13}

optimize:                       # for `stategraph optimize`
  minimize: cost
  over: {spares: [1, 8]}
  integer: [spares]
