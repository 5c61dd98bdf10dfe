"""What every room uses: files, numbers, names and processes."""
