"""Drafts, approval, issue, corrections and penalties."""
