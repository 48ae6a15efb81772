site_name: rispipe
use_directory_urls: false  # so that pictures have the same paths as in the plain files
theme: {name: readthedocs, highlightjs: false, navigation_depth: 3}  # with nothing from the network
extra_css: [site.css]
plugins: [search]
hooks: [tools/render_pages.py, tools/link_project_files.py]
markdown_extensions:
  - toc: {permalink: true}
  - pymdownx.arithmatex: {generic: true}
  - pymdownx.highlight: {noclasses: true, pygments_style: default}
  - pymdownx.superfences
validation: {omitted_files: warn, absolute_links: warn, unrecognized_links: warn, anchors: warn}
not_in_nav: |
  /results/
  /project/
nav:
  - Start: index.md
  - tutorial.md
  - For a planner:
      - planning/from-a-map.md
      - planning/site.md
      - planning/placement.md
      - planning/neighbours.md
      - planning/alternatives.md
      - planning/what-if.md
      - planning/drive-tests.md
  - For a researcher:
      - research/first-hour.md
      - one-drop.md
      - lemmas.md
      - research/studies.md
      - research/gallery.md
      - research/textbook.md
      - research/estimation.md
      - research/learning.md
      - research/clusters.md
      - research/snakemake.md
  - Findings:
      - findings/paper.md
      - findings/measurements.md
      - findings/estimation.md
      - findings/rivals.md
      - findings/streets.md
  - Reference:
      - reference/glossary.md
      - reference/signal-model.md
      - reference/answer.md
      - reference/study-files.md
      - reference/settings.md
      - reference/input-files.md
      - reference/scenes.md
      - reference/drop-files.md
      - reference/datasets.md
      - reference/python.md
      - reference/api.md
      - reference/model.md
      - reference/rates.md
      - reference/options.md
      - reference/band.md
      - reference/devices.md
      - reference/interference.md
      - reference/sight.md
      - reference/tracing.md
      - reference/performance.md
      - reference/architecture.md
