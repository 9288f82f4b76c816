"""The emulated world: sun, modules, chips, loads and modems.

It shares no maths with the product, and only `running/` may import it. Here at the top are the
faults that tests inject, and seeded randomness.
"""
