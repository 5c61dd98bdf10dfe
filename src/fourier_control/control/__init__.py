"""Controls in each basis, their feedback, and their files."""
