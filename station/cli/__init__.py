"""The commands. They parse, wire and print; the work itself is in the folders below this layer.

Here at the top is what they share. `safe_stop.py` stays too: installed units name its path.
"""
