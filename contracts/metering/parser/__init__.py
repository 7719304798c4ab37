"""Turning a half-hourly file, in whatever layout it came, into checked values."""
