"""What agents are told, sense and remember. Nothing here knows of a policy."""
