"""The files and maps of a study of needs."""
