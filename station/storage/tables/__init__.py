"""One file for each table: its queries, in the station's own record types."""
