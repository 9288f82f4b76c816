"""The cellular modem as a byte stream: AT commands open TCP, and Python does the rest."""
