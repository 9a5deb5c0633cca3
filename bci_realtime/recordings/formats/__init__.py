"""A reader per format. Each gives the `Contents` of a file."""
