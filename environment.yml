# GNU Radio and dmw without root: micromamba create -f environment.yml
name: dmw
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python>=3.11
  - numpy>=2
  - gnuradio-core>=3.10,<3.11
  - gnuradio-zeromq
  - gnuradio-uhd
  - gnuradio-soapy # brings SoapySDR, with its headers and its Python module
  - gxx # for the PHY's kernels and the virtual radio
  - pip
  - pip:
      - --editable .
