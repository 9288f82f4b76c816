"""Who takes the readings: ThingSpeak, MQTT and a webhook. `table.py` lists them."""
