"""Optimizers that take batches of points, and know nothing of controls."""
