"""From columns to stations and users."""
