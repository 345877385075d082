"""Standards for survey data. What one of them declares is never guessed."""

from herdlaw.reading.standards.base import Standard
from herdlaw.reading.standards.camtrap import CamtrapDP
from herdlaw.reading.standards.darwin_core import DarwinCore
from herdlaw.reading.standards.distance import Distance

STANDARDS: tuple[Standard, ...] = (DarwinCore(), CamtrapDP(), Distance())
