name: mpsviz
channels:
  - conda-forge
dependencies:
  - python>=3.11
  - bokeh>=3.9,<4
  - charset-normalizer>=3.3
  - colorcet>=3
  - defusedxml>=0.7
  - holoviews>=1.23,<2
  - lasio>=0.31
  - numba>=0.62
  - numpy>=2.3
  - openpyxl>=3.1
  - pandas>=2.2
  - panel>=1.9.4,<2
  - param>=2.3,<3
  - pillow>=10
  - pooch>=1.8
  - psutil>=5.9
  - pyamg>=5.3
  - rasterio>=1.4
  - scikit-image>=0.24
  - scipy>=1.13
  - tifffile>=2024.8
  - jupyterlab>=4
  - pip
  - pip:
      - panel-material-ui>=0.16.7,<1  # conda-forge can lag behind it.
      - --editable .[test]
