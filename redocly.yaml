apis:
  qdot:
    root: openapi/openapi.json
extends:
  - recommended-strict
telemetry: off
rules:
  # The package declares no licence.
  info-license: off
  # The probes take no input, so they have no 4xx of their own.
  operation-4xx-response: off
