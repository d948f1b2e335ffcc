"""A problem's paths, places and rewards, packed into the arrays that both searches work on."""
