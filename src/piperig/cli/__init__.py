"""The command line: parse, call, show. Modules here import heavy parts only inside a command."""
