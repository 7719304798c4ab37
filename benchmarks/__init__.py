"""Speed measurements: see docs/performance.md."""
