"""From a hybrid system to costs and trajectories."""
