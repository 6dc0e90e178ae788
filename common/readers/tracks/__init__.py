"""Interprets sheets over time: who is where and when, in tracks and in logs of measurements."""
