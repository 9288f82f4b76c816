"""Commands that size a station, set it up and back it up."""
