"""What master data must satisfy, whether it comes from a screen or a file."""
