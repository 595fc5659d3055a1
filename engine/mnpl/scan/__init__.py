"""From a scan file to a validated, frozen `Scan` and its parameter space."""
