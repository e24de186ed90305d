"""The desktop application. Importing this package loads no Qt."""
