rule figure:
    """One figure, with its numbers."""
    input:
        session.inputs("figure"),
    output:
        multiext(ROOT + "/figures/{name}", ".pdf", ".png", ".csv"),
    log:
        ROOT + "/logs/figure/{name}.log",
    benchmark:
        ROOT + "/benchmarks/figure/{name}.tsv"
    priority: session.priority("figure")
    localrule: True
    resources:
        mem_mb=session.memory_mb("figure"),
    params:
        job=session.name,
    shell:
        RUN


rule summary:
    """Summary statistics, claims and answers."""
    input:
        session.inputs("summary"),
    output:
        ROOT + "/summary.csv",
        ROOT + "/claims.csv",
        ROOT + "/answers.csv",
    log:
        ROOT + "/logs/summary.log",
    benchmark:
        ROOT + "/benchmarks/summary.tsv"
    priority: session.priority("summary")
    localrule: True
    resources:
        mem_mb=session.memory_mb("summary"),
    params:
        job=session.name,
    shell:
        RUN


rule report:
    """The whole study on one page."""
    input:
        session.inputs("report"),
    output:
        ROOT + "/report.html",
    log:
        ROOT + "/logs/report.log",
    benchmark:
        ROOT + "/benchmarks/report.tsv"
    priority: session.priority("report")
    localrule: True
    resources:
        mem_mb=session.memory_mb("report"),
    params:
        job=session.name,
    shell:
        RUN
