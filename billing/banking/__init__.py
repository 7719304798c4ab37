"""Bank statements in, and payment files out."""
