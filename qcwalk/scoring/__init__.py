"""How a run did: counts against the noise model that was promised."""
