"""Standard laws in log space. Each formula is written once, for NumPy and PyTensor alike."""
