"""Looking at the station without changing it: the doctor's checks, and its health."""
