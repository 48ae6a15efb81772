# Snakemake finds this beside the Snakefile. rispipe has a lock of its own, which dies with its
# owner, so a killed run carries on with no --unlock and no further option.
nolock: true
rerun-incomplete: true
scheduler: greedy
# Snakemake ends with a traceback on a dotted key, before it reads the Snakefile. This comes earlier.
__use_yte__: true
__definitions__:
  - |
    import itertools, shlex, sys
    after = itertools.dropwhile(lambda word: word not in ("--config", "-C"), sys.argv)
    given = list(itertools.takewhile(lambda word: word[:1] != "-", itertools.islice(after, 1, None)))
    if "rispipe" not in sys.modules and any("." in word.partition("=")[0] for word in given):
        sys.exit(
            "rispipe: Snakemake's --config takes only top-level keys, and no target after them. "
            f"Type: rispipe run STUDY --config {shlex.join(given)}"
        )
