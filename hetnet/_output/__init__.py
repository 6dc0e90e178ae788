"""What the commands write. hetnet deletes or replaces only what it can show that it wrote."""
