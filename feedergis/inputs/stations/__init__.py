"""Stations, from the planner's table, a feed or OSM."""
