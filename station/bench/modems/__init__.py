"""Cellular modems on a pty, with their SIM and their network. `attach.py` plugs one in."""
