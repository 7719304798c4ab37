"""Gathering a charge's inputs, pinning them and rating them."""
