rule correlation:
    """Correlation matrices as lag tables, for one shard."""
    input:
        session.inputs("correlation"),
    output:
        ROOT + "/stages/correlation/{key}/{part}.nc",
    log:
        ROOT + "/logs/correlation/{key}/{part}.log",
    benchmark:
        ROOT + "/benchmarks/correlation/{key}/{part}.tsv"
    priority: session.priority("correlation")
    localrule: True
    resources:
        mem_mb=session.memory_mb("correlation"),
    params:
        job=session.name,
    shell:
        RUN
