"""The workbench: the report's pages served live, with what an expert needs to answer them."""
