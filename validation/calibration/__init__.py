"""How often the bounds hold: the study behind docs/calibration.md."""
