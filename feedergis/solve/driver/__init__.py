"""The one search that every objective shares. An objective brings its kernel, and this deals out the work."""
