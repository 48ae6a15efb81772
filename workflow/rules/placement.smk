placement = session.jobs("placement")


rule search_places:
    """One kind of device's places, picked one by one from the candidates."""
    input:
        traces=placement.input("traces"),
        places=placement.input("places"),
    output:
        ROOT + "/stages/placement/{key}/{part}.nc",
    log:
        ROOT + "/logs/placement/{key}/{part}.log",
    benchmark:
        ROOT + "/benchmarks/placement/{key}/{part}.tsv"
    priority: placement.priority
    threads: placement.threads
    resources:
        mem_mb=placement.memory_mb,
        runtime=placement.runtime_min,
    params:
        rispipe=session.command,
        study=placement.study,
        workers=placement.workers,
    shell:
        "{params.rispipe:q} placement {params.study:q} --log {log:q} --traces {input.traces:q}"
        " --places {input.places:q} --workers {params.workers} --output {output:q}"


candidates = session.jobs("candidates")


rule list_candidates:
    """One scenario's candidates, with what each chosen one adds."""
    input:
        results=candidates.input("results"),
        settings=candidates.input("settings"),
    output:
        ROOT + "/{scenario}/placement.csv",
    log:
        ROOT + "/logs/candidates/{scenario}.log",
    benchmark:
        ROOT + "/benchmarks/candidates/{scenario}.tsv"
    priority: candidates.priority
    localrule: True
    resources:
        mem_mb=candidates.memory_mb,
    params:
        rispipe=session.command,
        study=candidates.study,
    shell:
        "{params.rispipe:q} candidates {params.study:q} --log {log:q}"
        " --results {input.results:q} --stamp {input.settings:q} --output {output:q}"
