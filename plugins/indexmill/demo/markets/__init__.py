"""One module for each family, with a `generate(rng, first, last)` that gives a `DemoMarket`."""
