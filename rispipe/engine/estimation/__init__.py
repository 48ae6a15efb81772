"""From pilots to channel estimates: Lemmas 3 and 4."""
