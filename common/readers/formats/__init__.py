"""From a file's bytes to columns of text and numbers, whatever they stand for."""
