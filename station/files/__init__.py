"""Users' files: logs and curves in, reports and exports out. Nothing here knows the database."""
