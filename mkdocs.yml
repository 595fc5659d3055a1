site_name: mnpl
site_description: Maximum net productivity level and carrying capacity of marine mammal populations
site_dir: out/site
use_directory_urls: false # so that the site also opens from a folder
hooks: [docs/tooling/site.py]
watch: [README.md, results]

theme:
  name: readthedocs
  highlightjs: false # it would be fetched from another site
extra_css: [docs/tooling/site.css]

markdown_extensions:
  - toc: { permalink: true }

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

not_in_nav: |
  /*/
  !/docs/
  /docs/examples/
  /docs/tooling/

nav:
  - Home: README.md
  - Tutorials:
      - Counts and catches to a status: docs/tutorials/tutorial.md
      - A fitted stock to a safe limit: docs/tutorials/safe-limit.md
      - An age-structured stock: docs/tutorials/tutorial-ages.md
      - Field data to a status: docs/tutorials/field-to-status.md
  - How to:
      - Run a scan: docs/how-to/running.md
      - Work with incomplete data: docs/how-to/incomplete-data.md
      - Prepare tables: docs/how-to/tables.md
      - Select and export runs: docs/how-to/analysis.md
      - Make figures and reports: docs/how-to/figures.md
      - Compare models: docs/how-to/compare.md
      - Use a cluster: docs/how-to/cluster.md
      - Work from Python: docs/how-to/python.md
      - Work from R: docs/how-to/r.md
  - Methods:
      - The model: docs/methods/model.md
      - A changing environment: docs/methods/environment.md
      - The posterior: docs/methods/posterior.md
      - Diagnostics: docs/methods/diagnostics.md
      - Stock status: docs/methods/status.md
      - The official PBR: docs/methods/pbr.md
      - Trials of a removal rule: docs/methods/trials.md
  - Other methods:
      - Logistic curves: docs/estimators/logistic.md
      - Stock-recruitment curves: docs/estimators/recruitment.md
      - The stage model: docs/estimators/stages.md
      - Adjusting counts: docs/estimators/counts.md
      - The proportion ashore: docs/estimators/ashore.md
      - Haul-out timing: docs/estimators/haulout.md
      - Survival: docs/estimators/survival.md
      - Record weights: docs/estimators/records.md
      - Their accuracy: results/accuracy.md
  - Methods on real stocks:
      - Published assessments: docs/stocks/published.md
      - The fur seal thesis: docs/stocks/thesis.md
      - St. Paul today: docs/stocks/st-paul-today.md
  - Reference:
      - Glossary: docs/reference/glossary.md
      - Commands: docs/reference/commands.md
      - Python functions: docs/reference/api.md
      - The scan file: docs/reference/scan-file.md
      - The store: docs/reference/store.md
      - Speed: docs/reference/speed.md
      - References: docs/reference/references.md
      - Development: docs/development.md
