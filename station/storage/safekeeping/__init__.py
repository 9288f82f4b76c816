"""Losing nothing: backups, the second copy, salvage, and room on a full card."""
