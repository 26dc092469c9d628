# An item works under a light load, and then under a heavy one. By Sedyakin's principle, its future
# depends on the resource that it has spent, r = -ln R, and not on how it spent it. What is the
# chance that it lasts the mission?
#
# The first item has a law for each load. The second has Smolitsky's form, dr/dt = h(r, load), in
# which wear feeds on itself. The numbers are illustrative. Try `--set change=inf`.
name: A changing load
description: Spent resource carries over from one load to the next. The numbers are illustrative.

parameters:
  change: {value: 400 h, description: Age at which the load rises}
  mission: {value: 600 h, description: Time that an item has to last}
  eta1: {value: 1000 h, description: Scale of the lifetime under the light load}
  eta2: {value: 300 h, description: Scale of the lifetime under the heavy load}
  lambda1: {value: 5e-4 / h, description: Hazard of a new item under the light load}
  lambda2: {value: 2e-3 / h, description: Hazard of a new item under the heavy load}
  k: {value: 2, description: Growth of the hazard with the resource spent}

components:
  staged:
    states: [up, down]
    transitions:
      - from: up
        to: down
        after:
          stages:                         # `until` is an age; the last stage has none
            - {law: {weibull: {shape: 2, scale: eta1}}, until: change}
            - {law: {weibull: {shape: 3, scale: eta2}}}
  worn:
    states: [up, down]
    transitions:
      - from: up
        to: down
        after:
          hazard: if(age < change, lambda1, lambda2) * (1 + k * resource)

measures:
  staged_survival: P(staged.up)
  worn_survival: P(worn.up)
  staged_lasts: at(staged_survival, mission)  # with a Weibull law for each load
  worn_lasts: at(worn_survival, mission)      # with a hazard that grows with the resource spent

times: {to: 800 h, points: 9}
