"""Periodic orbits, their stability, and the motions that a control settles into."""
