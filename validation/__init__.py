"""Programs that check fleetlife against publications, simulation and its peers."""
