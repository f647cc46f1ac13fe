site_name: whenwhere
# The site then also opens from a folder, without a server.
use_directory_urls: false
theme:
  name: readthedocs
  # It would be fetched from another host.
  highlightjs: false
  navigation_depth: 2
extra_css: [style.css]
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn
nav:
  - Home: index.md
  - concepts.md
  - Tutorials:
      - tutorials/first-forecast.md
      - tutorials/reproducing-a-paper.md
      - tutorials/writing-a-model.md
  - Guides:
      - your-data.md
      - sources.md
      - downloads.md
      - sequences.md
      - images.md
      - study.md
      - workflow.md
      - reproducing.md
      - forecasts.md
      - report.md
      - ensemble.md
      - extending.md
      - adding-a-source.md
      - contributing.md
  - Models:
      - models.md
      - model-reference.md
      - cascade.md
      - conv-hawkes.md
      - neural-odes.md
      - nest.md
      - deep-stpp.md
  - Reference:
      - api.md
      - commands.md
      - study-keys.md
      - scores.md
      - metrics.md
      - artifacts.md
      - licences.md
  - Findings:
      - results.md
      - findings.md
      - speed.md
