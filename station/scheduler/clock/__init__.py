"""Whether the time can be believed, and the true time of what was measured while it could not."""
