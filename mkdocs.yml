site_name: mnpl
site_description: Maximum net productivity level and carrying capacity of marine mammal populations
site_dir: out/site
use_directory_urls: false # so that the site also opens from a folder
hooks: [manual/site.py]
watch: [README.md, results]

theme:
  name: readthedocs
  highlightjs: false # it would be fetched from another site
extra_css: [manual/site.css]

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
  /docs/*/

nav:
  - Home: README.md
  - Tutorials:
      - Counts and catches to a status: docs/tutorial.md
      - An age-structured stock: docs/tutorial-ages.md
      - Field data to a status: docs/field-to-status.md
  - How to:
      - Run a scan: docs/running.md
      - Prepare tables: docs/tables.md
      - Select and export runs: docs/analysis.md
      - Make figures and reports: docs/figures.md
      - Compare models: docs/compare.md
      - Use a cluster: docs/cluster.md
      - Work from R: docs/r.md
  - Methods:
      - The model: docs/model.md
      - A changing environment: docs/environment.md
      - The posterior: docs/posterior.md
      - Stock status: docs/status.md
      - The official PBR: docs/pbr.md
  - Other methods:
      - Logistic curves: docs/logistic.md
      - Stock-recruitment curves: docs/recruitment.md
      - The stage model: docs/stages.md
      - Adjusting counts: docs/counts.md
      - The proportion ashore: docs/ashore.md
      - Haul-out timing: docs/haulout.md
      - Survival: docs/survival.md
      - Record weights: docs/records.md
      - Their accuracy: docs/accuracy.md
  - Methods on real stocks:
      - Published assessments: docs/published.md
      - The fur seal thesis: docs/thesis.md
      - St. Paul today: docs/st-paul-today.md
  - Reference:
      - Glossary: docs/glossary.md
      - Commands: docs/commands.md
      - Python functions: docs/api.md
      - The scan file: docs/scan-file.md
      - The store: docs/store.md
      - Speed: docs/speed.md
      - References: docs/references.md
      - Other people's data: docs/public-data.md
      - Development: docs/development.md
