# The library's dependencies from conda-forge. The rules use this under `snakemake --sdm conda`.
channels:
  - conda-forge
dependencies:
  - python >=3.11
  - jinja2 >=3.1
  - matplotlib-base >=3.9
  - netcdf4 >=1.7
  - numba >=0.61
  - numpy >=2.0
  - pandas >=2.2
  - plotly >=6.0
  - pyarrow >=17
  - pydantic >=2.9
  - pyshp >=3.0
  - python-calamine >=0.3
  - pyyaml >=6.0
  - rdata >=1.0
  - requests >=2.32
  - scipy >=1.15
  - shapely >=2.1
  - xarray >=2025.1
  - xlsxwriter >=3.2
  - pip
  - pip:
      - matplotlib-fontja >=1.1
      - topojson >=2.2
