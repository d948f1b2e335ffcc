"""The stages put together: what Python users call, and the command line too."""
