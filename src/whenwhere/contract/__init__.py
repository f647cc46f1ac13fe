"""The checks that hold a model to the contract of `models/base.py`, on invented events."""
