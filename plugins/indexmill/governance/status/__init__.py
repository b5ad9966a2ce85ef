"""What needs a person, index by index. It reads the catalog and the rulebooks, and changes nothing."""
