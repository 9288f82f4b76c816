"""What is unsent, the links that carry it and the destinations that take it.

Here at the top are the message format, and the uploader that joins links to destinations.
"""
