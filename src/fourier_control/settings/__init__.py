"""What a user can ask for: the keys, their values, and sweeps over them."""
