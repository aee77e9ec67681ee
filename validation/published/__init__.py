"""Printed numbers, recomputed. Each module but `row` has a function `rows`."""
