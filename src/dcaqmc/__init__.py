"""The dynamical cluster approximation with a Hirsch-Fye quantum Monte Carlo solver."""
