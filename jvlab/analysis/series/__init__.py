"""Many curves of one cell, over light or temperature. Each result is a JSON-ready dict."""
