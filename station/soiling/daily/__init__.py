"""From readings to one day's ratio: the gates, solar time, K and the twins' mounting."""
