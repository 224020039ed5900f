"""The pages of the reference. Each is a function that yields blocks of Markdown."""
