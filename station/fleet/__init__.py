"""The collector for many stations: MQTT in, PostgreSQL or MariaDB out.

Of the station it knows only the message format.
"""
