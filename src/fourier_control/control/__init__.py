"""Fourier controls, and tables of them."""
