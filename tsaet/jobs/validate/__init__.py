"""`validate`: quality flags for stations, and the entries that a person should review."""
