"""A released path, with the surveys that it had. All are in `herdlaw.case_studies.downloads`."""

from herdlaw.case_studies import downloads

SURVEYS = {name: downloads.SURVEYS[name] for name in downloads.FIRST_FIVE}
