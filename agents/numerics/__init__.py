"""Array routines that know nothing of the protocol."""
