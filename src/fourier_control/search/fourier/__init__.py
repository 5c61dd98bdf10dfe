"""The Fourier basis as a search sees it: its coordinates, and its own moves."""
