"""A virtual rig at the far end of the wire."""
