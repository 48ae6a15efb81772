precision = session.jobs("precision")


checkpoint check_precision:
    """Whether the intervals are narrow enough for `precision`, or how many drops come next."""
    input:
        estimation=precision.input("estimation"),
        checks=precision.input("checks"),
        stamps=precision.input("stamps"),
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
        rispipe=session.command,
        study=precision.study,
    shell:
        "{params.rispipe:q} precision {params.study:q} --log {log:q}"
        " --estimation {input.estimation:q} --checks {input.checks:q} --output {output:q}"


spectral_efficiency = session.jobs("spectral_efficiency")


rule scenario_result:
    """Every measure of SE for one scenario, and readable paths to the stages behind it."""
    input:
        geometry=spectral_efficiency.input("geometry"),
        correlation=spectral_efficiency.input("correlation"),
        estimation=spectral_efficiency.input("estimation"),
        checks=spectral_efficiency.input("checks"),
        places=spectral_efficiency.input("places"),
        settings=spectral_efficiency.input("settings"),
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
        rispipe=session.command,
        study=spectral_efficiency.study,
    shell:
        "{params.rispipe:q} spectral_efficiency {params.study:q} --log {log:q}"
        " --estimation {input.estimation:q} --checks {input.checks:q} --places {input.places:q}"
        " --stamp {input.settings:q} --output {output.se:q}"
