"""What is made from published results: explanations, files, reconciliations and comparisons."""
