"""The emulated computer: its buses, its pins, and its clock, power and WiFi."""
