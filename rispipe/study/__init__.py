"""From a study's files to its scenarios, figures and claims. `loading` has the order."""
