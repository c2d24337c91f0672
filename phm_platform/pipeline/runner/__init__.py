"""How a stage is declared, planned and executed. It knows no subject and no Dagster."""
