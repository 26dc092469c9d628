# Three like items wear out, and each is repaired at once. One comes back as good as new, one as
# old as the system, and one in between. How many failures does each have?
#
# For the first, that is the renewal function. For the second it is (t / η)^β, since ω(t) is then
# the hazard itself. The numbers are illustrative.
name: Three kinds of repair, side by side
description: As good as new, partial restoration, and as bad as old. The numbers are illustrative.

parameters:
  beta: {value: 2.5, description: Shape of the lifetime}
  eta: {value: 100 h, description: Scale of the lifetime}
  share: {value: 0.5, description: Share of the system's age that a partial restoration leaves}
  horizon: {value: 300 h, description: Time in service}

graphs:
  item:
    parameters:
      q: {value: 0, description: Age after a repair as a share of the time in service}
    renewal:
      lifetime: {weibull: {shape: beta, scale: eta}}
      repair: {age: q * t}                # `t` is the moment at which it goes back to work

components:                               # they do not affect one another
  renewed: {graph: item, with: {q: 0}}
  restored: {graph: item, with: {q: share}}
  patched: {graph: item, with: {q: 1}}

measures:
  omega_renewed: frequency(renewed.failure)
  omega_restored: frequency(restored.failure)
  omega_patched: frequency(patched.failure)
  as_new: at(count(renewed.failure), horizon)       # q = 0: the renewal function
  in_between: at(count(restored.failure), horizon)  # q = 0.5: a partial restoration
  as_old: at(count(patched.failure), horizon)       # q = 1: the integral of the hazard, (t / η)^β

times: {to: horizon, points: 7}
