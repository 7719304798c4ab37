"""Schedules and their versions, fuel prices, tax rates and calendars."""
