"""When the station sleeps and wakes, and the energy that this takes."""
