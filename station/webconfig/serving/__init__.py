"""The web server as a service of the daemon: its sockets, its log and its memory."""
