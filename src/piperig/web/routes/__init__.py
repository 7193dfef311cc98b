"""The service's routes: each parses a request, calls what the commands call, and answers."""
