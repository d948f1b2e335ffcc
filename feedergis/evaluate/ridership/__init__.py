"""How many would ride, where they would get on and off, and how full the buses would be."""
