"""The methodologies. Each package here is one family, and names its class `FAMILY`."""
