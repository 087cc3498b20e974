"""Plans, run folders, submitting and collecting."""
