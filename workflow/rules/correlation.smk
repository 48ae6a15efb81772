correlation = session.jobs("correlation")


rule correlation_shard:
    """Correlation matrices as lag tables, for one shard."""
    input:
        geometry=correlation.input("geometry"),
        places=correlation.input("places"),
    output:
        ROOT + "/stages/correlation/{key}/{part}.nc",
    log:
        ROOT + "/logs/correlation/{key}/{part}.log",
    benchmark:
        ROOT + "/benchmarks/correlation/{key}/{part}.tsv"
    priority: correlation.priority
    localrule: True
    resources:
        mem_mb=correlation.memory_mb,
    params:
        job=correlation.command,
    shell:
        "{params.job:q} --log {log:q}"
