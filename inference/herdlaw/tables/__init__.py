"""Released paths, which forward to `herdlaw.reading` and `herdlaw.survey`."""
