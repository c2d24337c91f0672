"""The views: each takes a `Visit` and answers with a page, a file or a redirection."""
