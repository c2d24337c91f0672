load_from:
  - python_module:
      module_name: phm_platform.definitions
      attribute: defs
      location_name: phm_platform
