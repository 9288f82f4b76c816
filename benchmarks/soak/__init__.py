"""A year of the real daemon, with visitors, each power mode and seeded faults: `make soak`."""
