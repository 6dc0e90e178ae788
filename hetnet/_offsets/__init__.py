"""Cell individual offsets: their table, and fitting one to a network."""
