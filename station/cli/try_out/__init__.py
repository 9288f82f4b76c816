"""Commands that need no hardware and no data of one's own: they run the bench."""
