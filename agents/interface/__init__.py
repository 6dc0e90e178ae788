"""What a policy is, and all that it can see and do. These names are public."""
