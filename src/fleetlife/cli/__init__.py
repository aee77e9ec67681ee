"""The fleetlife command. Nothing scientific is imported until a command runs."""
