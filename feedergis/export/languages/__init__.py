"""The languages of the pages: a gettext catalogue for each, and the means to write in one."""
