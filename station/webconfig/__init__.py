"""The station's web page and HTTP API.

Here at the top are the Flask app and what its pages share: forms, languages and tasks.
"""
