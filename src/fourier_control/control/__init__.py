"""Fourier controls: values, exact ranges, search coordinates and tables."""
