"""Text and files to plain data and back. No physics."""
