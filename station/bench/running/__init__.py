"""A whole station put to work on the bench: simulations, replays, the demo and its examples.

This is the only part of the bench that may import the product.
"""
