"""Running things: Monte-Carlo simulation, results, plots and co-simulation."""
