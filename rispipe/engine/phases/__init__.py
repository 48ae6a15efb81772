"""Choosing the RISs' phases: Lemma 1, the paper's rules and the joint designs."""
