"""What every layer uses: errors, arrays, text, progress, files and locks."""
