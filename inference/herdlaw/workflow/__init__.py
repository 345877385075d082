"""The workflow file, its runner, the stage cache and the run folder."""
