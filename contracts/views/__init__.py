"""The work screens of contracts and half-hourly data."""
