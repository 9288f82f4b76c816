"""Who may do what: the password, tokens, the checks on each request, and HTTPS."""
