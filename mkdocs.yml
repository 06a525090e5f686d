# The menu, the home page and the reference come from docs/tools/hooks.py.
site_name: survmix
site_dir: build/site
strict: true
use_directory_urls: false  # so that the site can be read from local files
hooks: [docs/tools/hooks.py]
exclude_docs: |
  *.py
  __pycache__/
extra_css: [tools/site.css]
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: readthedocs
  highlightjs: false  # it is fetched from the network; Pygments colours the code instead
  navigation_depth: 3

markdown_extensions:
  - pymdownx.highlight: {use_pygments: true, noclasses: true, pygments_style: default}
  - pymdownx.superfences
  - toc: {permalink: true}

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            docstring_style: numpy
            docstring_options: {warn_unknown_params: false, warn_missing_types: false}
            docstring_section_style: list
            heading_level: 2
            inherited_members: true
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            line_length: 1000  # the style sheet wraps them, which is quicker than a formatter
            show_bases: false
            show_if_no_docstring: true
            show_root_heading: true
            show_root_full_path: false
            show_source: false
