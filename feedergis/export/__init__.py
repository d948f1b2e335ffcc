"""The export stage: files for GIS, browsers, spreadsheets and trip planners."""
