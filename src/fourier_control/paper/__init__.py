"""What only the paper's own study needs."""
