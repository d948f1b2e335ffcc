"""The checks that every table of amounts passes: people, groups, trips, boardings and counts on links."""
