"""Where the routes stop."""
