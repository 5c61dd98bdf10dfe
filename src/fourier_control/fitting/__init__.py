"""Finds parameters and starts from measured records, and says how far to trust them."""
