# The home page, the navigation and the API reference are made by scripts/site/.
site_name: survframe
site_description: Survival analysis as a step in a pandas or polars chain
strict: true
use_directory_urls: false
hooks: [scripts/site/hooks.py]
watch: [README.md, CHANGELOG.md, src]

validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  font: false
  palette: {primary: blue grey}
  features:
    - content.code.copy
    - navigation.footer
    - navigation.indexes
    - navigation.sections
    - navigation.tabs
    - search.highlight

extra_css: [site.css]

markdown_extensions:
  - admonition
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: {permalink: true}

plugins:
  - search:
      # Splitting at dots finds `fit.augment` under "augment".
      separator: '[\s\-.,()=]+'
  - mkdocstrings:
      handlers:
        python:
          paths: [src]
          options:
            docstring_style: numpy
            # Arguments are typed in the signature, and results are frames that the text describes.
            docstring_options: {warn_missing_types: false}
            docstring_section_style: list
            separate_signature: true
            show_bases: false
            show_root_full_path: false
            show_root_heading: true
            show_source: false
