"""Optimizers, and the methods that run them over K."""
