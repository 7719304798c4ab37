"""Parties, contracts, their dated terms and events, and their half-hourly data."""

from backoffice.moved import keep_old_paths

keep_old_paths()
