"""The Python API: pandas in and out, over the functions that the commands call.

Programs take these names from `station` itself. docs/python.md describes them.
"""
