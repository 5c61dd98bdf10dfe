"""Multiple shooting: the states at many nodes are unknowns too, so no instability can grow."""
