"""From days to the answer: events, rates, losses and advice. Maths only, with no I/O.

Begin at `analysis.py`. The days themselves are made in `daily/`.
"""
