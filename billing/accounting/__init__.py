"""The journal, its accounts and labels, and its exports."""
