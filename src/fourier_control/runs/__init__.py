"""The result of one search, as it is stored."""
