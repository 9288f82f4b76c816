"""The one typed model of the settings, and its commented TOML file.

Each option is declared once, in the file of its subject; `model.py` gathers the sections.
"""
