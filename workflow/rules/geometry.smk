rule geometry:
    """Positions, LOS, gains, Rician factors and paths, for one shard of drops."""
    input:
        session.inputs("geometry"),
    output:
        ROOT + "/stages/geometry/{key}/{part}.nc",
    log:
        ROOT + "/logs/geometry/{key}/{part}.log",
    benchmark:
        ROOT + "/benchmarks/geometry/{key}/{part}.tsv"
    priority: session.priority("geometry")
    localrule: True
    resources:
        mem_mb=session.memory_mb("geometry"),
    params:
        job=session.name,
    shell:
        RUN
