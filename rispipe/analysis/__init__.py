"""Statistics over drops: summaries, claims and the answer, with their intervals."""
