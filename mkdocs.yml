site_name: tdecg-opt
site_description: A few fermions released from a trap, by correlated Gaussians and by Monte Carlo
strict: true
use_directory_urls: false  # so that the built pages open from the disk
exclude_docs: "/*.py"
hooks: [docs/hooks.py]
extra_css: [style.css]
validation:
  anchors: warn
  omitted_files: warn
  unrecognized_links: warn

theme:
  name: material
  font: false
  features: [navigation.sections, content.code.copy]

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - pymdownx.arithmatex: {generic: true}
  - toc: {permalink: true, toc_depth: 3}

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            docstring_options: {warnings: false}
            docstring_section_style: list
            heading_level: 3
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_signature_annotations: true
            signature_crossrefs: true
            show_root_heading: true
            show_root_full_path: false
            show_source: false

nav:
  - Start: index.md
  - Tutorials:
      - tutorials/shots.md
      - tutorials/trust.md
      - tutorials/planning.md
      - tutorials/momenta.md
      - tutorials/sensitivities.md
  - Guide:
      - model.md
      - simulating.md
      - monte_carlo.md
      - tables.md
      - fitting.md
      - surfaces.md
      - derivatives.md
      - protocols.md
      - observables.md
      - levels.md
  - Results:
      - accuracy.md
      - reproduction.md
      - performance.md
      - scaling.md
  - Reference:
      - api.md
      - method.md
      - files.md
      - developing.md
