"""Short circuits in studies: how they are picked, and what a result says of them."""
