"""Jobs and acts at the twins: the soiling test, the sweep, calibrations and cleanings."""
