"""Commands that turn data into results: `soiling`, `iv`, `import` and `export`."""
