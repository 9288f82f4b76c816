"""How the station looks after itself: its card, its watchdog, its WiFi and its button."""
