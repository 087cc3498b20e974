"""How a result reads in a terminal and in a notebook."""
