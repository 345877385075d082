format_version: 1
description: The power law with one residual SD for all taxa, as in Rouhbakhsh et al. (2025).
extends: power-law.yaml
residual: shared
