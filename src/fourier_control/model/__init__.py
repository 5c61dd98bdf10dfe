"""A user's system, from equations to a hybrid system that can be compiled."""
