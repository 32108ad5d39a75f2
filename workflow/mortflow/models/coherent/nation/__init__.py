"""The nation's underlying mortality: its past trend, its long run, and the reference populations."""
