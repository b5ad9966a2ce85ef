"""From loaded inputs to staged results. Nothing here publishes."""
