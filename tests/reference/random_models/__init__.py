"""Seeded random hybrid models, an independent reference, and a judge of both engines.

From tests/reference/, with tests/helpers/ on PYTHONPATH:

    python -m random_models 0 299 --jobs 2
    python -m random_models --show 17
"""
