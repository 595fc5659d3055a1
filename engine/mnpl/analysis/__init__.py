"""Questions put to a finished store, or to single runs."""
