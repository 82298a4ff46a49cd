"""The figures, documents and files of a season of periods."""
