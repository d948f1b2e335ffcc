"""Every file or download becomes checked data in one metric CRS, once."""
