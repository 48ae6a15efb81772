from rispipe.pipeline.session import Session

# Reads and checks the study: config/paper.yaml, or --configfile, with --config laid over it.
# In a module, the study is the module's `config`.
session = Session(workflow, config, checkpoints)
ROOT = session.root


wildcard_constraints:
    key="[0-9a-f]+",
    part="[^/]+",
    scenario=session.one_of(session.study.scenarios),
    figure=session.one_of(session.study.figures),


rule all:
    """The tables, the figures and the report."""
    input:
        session.targets,


include: "workflow/rules/targets.smk"
include: "workflow/rules/trace.smk"
include: "workflow/rules/placement.smk"
include: "workflow/rules/geometry.smk"
include: "workflow/rules/correlation.smk"
include: "workflow/rules/estimation.smk"
include: "workflow/rules/spectral_efficiency.smk"
include: "workflow/rules/dataset.smk"
include: "workflow/rules/figures.smk"


onstart:
    session.start()


onsuccess:
    session.finish()


onerror:
    session.fail()
