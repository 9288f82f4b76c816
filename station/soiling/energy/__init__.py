"""What dirt takes from a whole day's energy. Only the worker and the commands load this."""
