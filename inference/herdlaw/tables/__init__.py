"""Users' files to validated sightings, censuses and regression summaries."""
