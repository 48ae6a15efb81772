figure = session.jobs("figure")


rule draw_figure:
    """One figure, with its numbers."""
    input:
        results=figure.input("results"),
        pool=figure.input("pool"),
        stamps=figure.stamps,
    output:
        pdf=ROOT + "/figures/{figure}.pdf",
        png=report(
            ROOT + "/figures/{figure}.png", category="Figures", labels={"figure": "{figure}"}
        ),
        csv=ROOT + "/figures/{figure}.csv",
    log:
        ROOT + "/logs/figure/{figure}.log",
    benchmark:
        ROOT + "/benchmarks/figure/{figure}.tsv"
    priority: figure.priority
    localrule: True
    resources:
        mem_mb=figure.memory_mb,
    params:
        job=figure.command,
    shell:
        "{params.job:q} --log {log:q}"


layer = session.jobs("layer")


rule write_layer:
    """A map, a search's candidates or the chosen places, as GeoJSON."""
    input:
        table=layer.input("table"),
        stamps=layer.stamps,
    output:
        ROOT + "/{table}.geojson",
    log:
        ROOT + "/logs/layer/{table}.log",
    benchmark:
        ROOT + "/benchmarks/layer/{table}.tsv"
    wildcard_constraints:
        table="chosen|[^/]+/[^/]+",
    priority: layer.priority
    localrule: True
    resources:
        mem_mb=layer.memory_mb,
    params:
        job=layer.command,
    shell:
        "{params.job:q} --log {log:q}"


summary = session.jobs("summary")


rule summary:
    """Summary statistics, claims, answers and the recommendation."""
    input:
        results=summary.input("results"),
        stamps=summary.stamps,
    output:
        summary=report(ROOT + "/summary.csv", category="Tables"),
        claims=report(ROOT + "/claims.csv", category="Tables"),
        answers=report(ROOT + "/answers.csv", category="Tables"),
        what_if=report(ROOT + "/what_if.csv", category="Tables"),
        recommendation=report(ROOT + "/recommendation.csv", category="Tables"),
        findings=ROOT + "/.run/findings.json",
    log:
        ROOT + "/logs/summary.log",
    benchmark:
        ROOT + "/benchmarks/summary.tsv"
    priority: summary.priority
    localrule: True
    resources:
        mem_mb=summary.memory_mb,
    params:
        job=summary.command,
    shell:
        "{params.job:q} --log {log:q}"


page = session.jobs("report")


rule report:
    """The whole study on one page."""
    input:
        findings=page.input("findings"),
        images=page.input("images"),
        stamps=page.stamps,
    output:
        ROOT + "/report.html",
    log:
        ROOT + "/logs/report.log",
    benchmark:
        ROOT + "/benchmarks/report.tsv"
    priority: page.priority
    localrule: True
    resources:
        mem_mb=page.memory_mb,
    params:
        job=page.command,
    shell:
        "{params.job:q} --log {log:q}"
