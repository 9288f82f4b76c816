"""What current flows through: the board's wiring, the loads of a sweep, and the battery."""
