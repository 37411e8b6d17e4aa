"""The public functions, one for each command. `api` gives them their names in `lowfloor`."""
