"""Life records, fleets, and the reading of users' files."""
