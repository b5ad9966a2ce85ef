"""The workspace: immutable files, and the catalog that says which of them count."""
