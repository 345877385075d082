"""What every stage shares: errors, schemas, distributions, draws, files and workers."""
