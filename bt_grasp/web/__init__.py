"""The live page and the report: each one HTML file that needs no network."""
