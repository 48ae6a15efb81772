geometry = session.jobs("geometry")


rule geometry_shard:
    """Positions, LOS, gains, Rician factors and paths, for one shard of drops."""
    input:
        traces=geometry.input("traces"),
        places=geometry.input("places"),
    output:
        ROOT + "/stages/geometry/{key}/{part}.nc",
    log:
        ROOT + "/logs/geometry/{key}/{part}.log",
    benchmark:
        ROOT + "/benchmarks/geometry/{key}/{part}.tsv"
    priority: geometry.priority
    localrule: True
    resources:
        mem_mb=geometry.memory_mb,
    params:
        job=geometry.command,
    shell:
        "{params.job:q} --log {log:q}"
