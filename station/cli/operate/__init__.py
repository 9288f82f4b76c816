"""Commands for a station at work: the daemon, tests, calibrations, uploads and the collector."""
