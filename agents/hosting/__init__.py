"""Carries agents through the phases of a round, in one process or in a Ray actor."""
