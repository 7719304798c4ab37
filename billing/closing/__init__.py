"""The month close, the tie-out and `verify`, which look at everything."""
