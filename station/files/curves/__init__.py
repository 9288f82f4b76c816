"""Files of I-V curves, from any tracer. Begin at `reader.py`."""
