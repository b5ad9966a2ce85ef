"""The `indexmill` command. Modules here import the engine inside their commands, to start quickly."""
