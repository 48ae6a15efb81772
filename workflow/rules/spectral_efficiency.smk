precision = session.jobs("precision")


checkpoint check_precision:
    """Whether the intervals are narrow enough for `precision`, or how many drops come next."""
    input:
        estimation=precision.input("estimation"),
        places=precision.input("places"),
        stamps=precision.stamps,
    output:
        ROOT + "/stages/precision/{key}/{part}.json",
    log:
        ROOT + "/logs/precision/{key}/{part}.log",
    benchmark:
        ROOT + "/benchmarks/precision/{key}/{part}.tsv"
    priority: precision.priority
    localrule: True
    resources:
        mem_mb=precision.memory_mb,
    params:
        job=precision.command,
    shell:
        "{params.job:q} --log {log:q}"


spectral_efficiency = session.jobs("spectral_efficiency")


rule scenario_result:
    """Every measure of SE for one scenario, and readable paths to the stages behind it."""
    input:
        geometry=spectral_efficiency.linked("geometry"),
        correlation=spectral_efficiency.linked("correlation"),
        estimation=spectral_efficiency.input("estimation"),
        places=spectral_efficiency.input("places"),
        stamps=spectral_efficiency.stamps,
    output:
        se=ROOT + "/{scenario}/se.nc",
        geometry=directory(ROOT + "/{scenario}/geometry"),
        correlation=directory(ROOT + "/{scenario}/correlation"),
        estimation=directory(ROOT + "/{scenario}/estimation"),
    log:
        ROOT + "/logs/spectral_efficiency/{scenario}.log",
    benchmark:
        ROOT + "/benchmarks/spectral_efficiency/{scenario}.tsv"
    priority: spectral_efficiency.priority
    localrule: True
    resources:
        mem_mb=spectral_efficiency.memory_mb,
    params:
        job=spectral_efficiency.command,
    shell:
        "{params.job:q} --log {log:q}"
