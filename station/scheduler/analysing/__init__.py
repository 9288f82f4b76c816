"""From readings and curves to results: the stored days and fits, and users' own files.

The commands, the page and the Python API all call these functions. Nothing here prints.
"""
