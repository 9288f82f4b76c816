"""SQLite. Here at the top are the file, its transactions and migrations, and long changes to it."""
