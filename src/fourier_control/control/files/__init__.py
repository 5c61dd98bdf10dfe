"""Reads controls and measured records from files and tables."""
