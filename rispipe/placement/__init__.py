"""The search for the RISs' places, and the table of what it found."""
