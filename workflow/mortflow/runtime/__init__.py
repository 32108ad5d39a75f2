"""What a job or a run needs: logging, locks, digests and the command line."""
