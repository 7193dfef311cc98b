"""From a database or a table to a fit's result, for the command line and the service alike."""
