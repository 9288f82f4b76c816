"""Logs of twin modules: which column is which, in what unit, and which rows count.

Begin at `reader.py`.
"""
