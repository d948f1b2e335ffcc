"""Where feeders are needed, worked out with no search."""
