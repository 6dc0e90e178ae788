"""From columns to stations, users and measurements."""
