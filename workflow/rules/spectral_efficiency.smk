rule spectral_efficiency:
    """Power control and SE, for all drops of one scenario."""
    input:
        session.inputs("spectral_efficiency"),
    output:
        ROOT + "/{name}/se.nc",
    log:
        ROOT + "/logs/spectral_efficiency/{name}.log",
    benchmark:
        ROOT + "/benchmarks/spectral_efficiency/{name}.tsv"
    priority: session.priority("spectral_efficiency")
    localrule: True
    resources:
        mem_mb=session.memory_mb("spectral_efficiency"),
    params:
        job=session.name,
    shell:
        RUN
