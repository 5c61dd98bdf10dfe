"""Writes a system as C++: its functions of one state, and its Taylor recurrences."""
