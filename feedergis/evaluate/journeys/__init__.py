"""The journeys that people would choose, and what follows from them."""
