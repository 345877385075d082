format_version: 1
description: This form takes group size to be independent of density.
extends: power-law.yaml
form: constant
