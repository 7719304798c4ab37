"""Commands: see docs/commands.md."""
