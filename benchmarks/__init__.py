"""Speed ratios, each measured against its baseline in one run. See docs/performance.md."""
