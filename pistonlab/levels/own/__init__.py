"""Users' own levels: their code is checked, fingerprinted, and sent to workers by value."""
