"""Arrays in, routes out. Nothing here knows of geometry or files."""
