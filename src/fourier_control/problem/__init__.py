"""What is asked of a model: all that a search sees."""
