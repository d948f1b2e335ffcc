"""Routes that were drawn, or that run today."""
