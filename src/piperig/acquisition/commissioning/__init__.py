"""Setting a rig up: a first rig file, finding devices, and naming mistakes. It only reads."""
