"""Compiles C++ into cached libraries, for this processor."""
