"""Ways to open a connection: WiFi or Ethernet, or a modem; and TLS and HTTP over any of them."""
