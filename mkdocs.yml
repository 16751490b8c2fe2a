site_name: rcep-geo
site_description: Which roads should a city widen, when travel times and demand are uncertain?
use_directory_urls: false  # So that the site also opens from a folder.
hooks: [docs/site_hooks.py]  # It makes paths start at the repository's root.
exclude_docs: "!.github/"  # A page links to the workflow there.
watch: [README.md, CONTRIBUTING.md, CHANGELOG.md, examples, rcep_geo]

theme:
  name: material
  font: false  # The site fetches nothing.
  palette: {primary: blue grey, accent: deep orange}
  features: [navigation.sections, navigation.footer, content.code.copy]

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            docstring_style: numpy
            docstring_section_style: list
            heading_level: 3
            members_order: source
            separate_signature: true
            show_bases: false
            show_root_full_path: false
            show_root_heading: true
            show_source: false

markdown_extensions:
  - pymdownx.superfences
  - toc:
      permalink: true
      slugify: !!python/object/apply:pymdownx.slugs.slugify {kwds: {case: lower}}  # As on GitHub.

validation:
  anchors: warn
  omitted_files: warn
  unrecognized_links: warn

nav:
  - Home: README.md
  - Tutorial:
      - Installing: docs/installing.md
      - On the command line: docs/tutorial.md
      - In QGIS: docs/tutorial-qgis.md
      - In Python: examples/README.md
      - The demo's data: data/demo/README.md
  - How-to guides:
      - Read and overrule the programme: docs/programme.md
      - Download a place: docs/downloads.md
      - Check against counts: docs/counts.md
      - Use observed speeds: docs/bands.md
      - Propose projects of your own: docs/projects.md
      - Check queues, or use delay curves: docs/congestion.md
      - Appraise a plan: docs/appraisal.md
      - Score, stress and sweep: docs/deciding.md
      - Hand round a report: docs/report.md
      - Work in QGIS: docs/qgis.md
      - Contribute: CONTRIBUTING.md
  - Reference:
      - Glossary: docs/glossary.md
      - Data to gather: docs/checklist.md
      - Troubleshooting: docs/troubleshooting.md
      - Commands: docs/commands.md
      - Options: docs/options.md
      - Python: docs/python.md
      - Inputs:
          - Roads: docs/roads.md
          - Line layers: docs/layers.md
          - GMNS and TNTP: docs/gmns-tntp.md
          - Signals and signs: docs/junctions.md
          - Turns: docs/turns.md
          - Zones and trips: docs/trips.md
          - Uncertainty: docs/uncertainty.md
          - Tables: docs/tables.md
      - The GeoPackage: docs/output.md
      - Changelog: CHANGELOG.md
  - Explanation:
      - The model: docs/model.md
      - The paper's experiments: docs/paper.md
      - Performance: docs/performance.md
      - Architecture: docs/architecture.md
