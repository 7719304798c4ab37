"""Half-hourly series: loading, storing and revising them."""
