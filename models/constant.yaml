format_version: 1
description: Group size does not depend on density.
extends: power-law.yaml
form: constant
