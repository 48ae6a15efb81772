figure = session.jobs("figure")


rule draw_figure:
    """One figure, with its numbers."""
    input:
        results=figure.input("results"),
        geometry=figure.input("geometry"),
        pool=figure.input("traces"),
        settings=figure.input("settings"),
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
        rispipe=session.command,
        study=figure.study,
    shell:
        "{params.rispipe:q} figure {params.study:q} --log {log:q}"
        " --results {input.results:q} --geometry {input.geometry:q} --traces {input.pool:q}"
        " --stamp {input.settings:q} --output {output:q}"


layer = session.jobs("layer")


rule write_layer:
    """A map, or a search's candidates, as GeoJSON."""
    input:
        table=layer.input("table"),
        settings=layer.input("settings"),
    output:
        ROOT + "/{table}.geojson",
    log:
        ROOT + "/logs/layer/{table}.log",
    benchmark:
        ROOT + "/benchmarks/layer/{table}.tsv"
    wildcard_constraints:
        table="[^/]+/[^/]+",
    priority: layer.priority
    localrule: True
    resources:
        mem_mb=layer.memory_mb,
    params:
        rispipe=session.command,
        study=layer.study,
    shell:
        "{params.rispipe:q} layer {params.study:q} --log {log:q}"
        " --table {input.table:q} --stamp {input.settings:q} --output {output:q}"


summary = session.jobs("summary")


rule summary:
    """Summary statistics, claims and answers."""
    input:
        results=summary.input("results"),
        settings=summary.input("settings"),
    output:
        summary=report(ROOT + "/summary.csv", category="Tables"),
        claims=report(ROOT + "/claims.csv", category="Tables"),
        answers=report(ROOT + "/answers.csv", category="Tables"),
        what_if=report(ROOT + "/what_if.csv", category="Tables"),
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
        rispipe=session.command,
        study=summary.study,
    shell:
        "{params.rispipe:q} summary {params.study:q} --log {log:q}"
        " --results {input.results:q} --stamp {input.settings:q} --output {output:q}"


page = session.jobs("report")


rule report:
    """The whole study on one page."""
    input:
        findings=page.input("findings"),
        figures=page.input("figures"),
        settings=page.input("settings"),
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
        rispipe=session.command,
        study=page.study,
    shell:
        "{params.rispipe:q} report {params.study:q} --log {log:q}"
        " --findings {input.findings:q} --figures {input.figures:q}"
        " --stamp {input.settings:q} --output {output:q}"
