"""The kinds of demand. `kind.py` says what each must answer."""
