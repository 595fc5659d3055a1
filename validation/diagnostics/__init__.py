"""How often the checks of `mnpl diagnose` raise a false alarm, and how often a true one."""
