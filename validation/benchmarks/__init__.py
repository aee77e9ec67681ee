"""Speed and memory, as ratios in one run. Each module but `measure` has a function `rows`."""
