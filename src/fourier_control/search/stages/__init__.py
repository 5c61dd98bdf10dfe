"""The stages of `auto`."""
