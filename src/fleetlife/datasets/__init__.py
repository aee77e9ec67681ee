"""The source reports' tables. The first line of each file gives its credit."""
