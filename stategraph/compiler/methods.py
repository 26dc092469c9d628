"""The name of each method, as a plan and a result give it."""

MARKOV = "markov"
RENEWAL = "renewal"
MEAN_DYNAMICS = "mean-dynamics"
MEAN_FIELD = "mean-field"
SIMULATION = "simulation"
