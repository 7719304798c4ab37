"""Master data as files, in and out."""
