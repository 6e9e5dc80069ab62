"""The dialogs: files, imports, sizes and help."""
