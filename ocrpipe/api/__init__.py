"""What `import ocrpipe` offers. Each function gathers its options and calls one of `tasks`."""
